import { CurrentScope, configure, runScope } from 'scopebus';
import { loggerSink } from 'scopebus/logger';

const [ending, destination] = process.argv.slice(2);
configure({ sinks: [loggerSink({ destination, hold: 'end' })] });
// Held lines are written only by the exit hooks.
const log = () => {
  for (let line = 0; line < 100; line++) CurrentScope.info(`Line ${line}`);
  return new Promise(() => {});
};
runScope('job', log);

if (ending === 'exit') (globalThis.Deno ?? process).exit(3);
if (ending === 'throw') throw new Error('Uncaught');
if (ending === 'reject') Promise.reject(new Error('Unhandled'));
if (ending === 'signal') {
  process.kill(process.pid, 'SIGTERM');
  setTimeout(() => {}, 10_000);
}
