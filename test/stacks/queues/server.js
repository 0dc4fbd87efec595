// The side that opens runs and queues jobs. The test calls it over the IPC channel.
import { runScope } from 'scopebus';
import { runs } from './runs.js';

const queue = await import(`./${process.argv[2]}/queue.js`);
const calls = { ...queue, open: runs.open, snapshot: runs.snapshot, cancel: runs.cancel, end: runs.end };

process.on('message', ({ call, name, args }) =>
  runScope(name, () => calls[name](...args)).then(
    (value) => process.send({ call, value }),
    (error) => process.send({ call, error: error.stack }),
  ),
);
process.on('disconnect', () => process.exit());
process.send('ready');
