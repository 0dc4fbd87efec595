import { EventEmitter, once } from 'node:events';
import { CurrentScope, configure } from 'scopebus';

configure({
  // A job that waits for a store that is away then waits for longer than the test does.
  flushTimeout: 120_000,
  sinks: [
    { write() {}, onScopeStart: (scope) => scope.name.startsWith('resize') && process.send({ delivered: true }) },
  ],
});

const answers = new EventEmitter();
process.on('message', ({ call, error }) => answers.emit(`${call}`, error));
process.on('disconnect', () => process.exit());
let calls = 0;

/** Does half of its work, and asks the test how to go on. */
export async function resize(file) {
  CurrentScope.info(`Resizing ${file}`);
  CurrentScope.count('bytes', 100);
  CurrentScope.progress(1, 2);
  process.send({ call: ++calls, file });
  const [error] = await once(answers, `${calls}`, { signal: CurrentScope.signal });
  if (error) throw Object.assign(new Error(error.message), error);
  CurrentScope.count('resized');
}
