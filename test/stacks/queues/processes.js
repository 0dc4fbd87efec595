// The test's hold on one queue's server and two workers, which have two slots each.
import { fork } from 'node:child_process';
import { EventEmitter, once } from 'node:events';

export async function startProcesses(queue, options) {
  const children = new Set();
  let log = '';

  function launch(file, listener) {
    const child = fork(file, [queue], { ...options, execArgv: [], stdio: ['ignore', 'ignore', 'pipe', 'ipc'] });
    children.add(child);
    child.stderr.on('data', (text) => (log += text));
    return new Promise((resolve, reject) => {
      child.on('message', (message) => (message === 'ready' ? resolve(child) : listener(message, child)));
      child.on('exit', () => reject(new Error(`${file} exited: ${log}`)));
    });
  }
  const kill = (some) => Promise.all(some.map((child) => child.kill('SIGKILL') && once(child, 'exit')));

  const replies = new EventEmitter();
  const server = await launch('server.js', (reply) => replies.emit(`${reply.call}`, reply));
  let calls = 0;

  async function onWorker({ delivered, call, file }, child) {
    if (delivered) return app.deliveries++;
    app.started.push(file);
    const error = await app.decide(file, app.started.filter((each) => each === file).length);
    if (child.connected) child.send({ call, error });
  }

  const app = {
    /** How many tries the queue has handed out, and the files of those that reached the job's code. */
    deliveries: 0,
    started: [],
    /** Gets a file and the number of its try. The job goes on with the answer, which is nothing or an error to throw. */
    decide: () => {},
    async call(name, ...args) {
      server.send({ call: ++calls, name, args });
      const [{ value, error }] = await once(replies, `${calls}`);
      if (error) throw new Error(error);
      return value;
    },
    startWorkers: () => Promise.all([1, 2].map(() => launch(`${queue}/worker.js`, onWorker))),
    killWorkers: () => kill([...children].filter((child) => child !== server)),
    stop: () => kill([...children]),
  };
  return app;
}
