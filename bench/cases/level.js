import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { finish, options } from '../support/case.js';
import { nanosecondsEach } from '../support/numbers.js';
import { dataFor, levelRules, TEXT } from '../support/work.js';

const CALLS = 50_000_000;
const data = dataFor(1);
const written = [];
const destination = { write: (lines) => written.push(lines) };

async function scopebus() {
  const { CurrentScope, configure, flush, runScope } = await import('scopebus');
  const { loggerSink } = await import('scopebus/logger');
  configure({ sinks: [loggerSink({ destination })], levels: levelRules(options.rules ?? 0) });
  const burst = () => {
    for (let call = 0; call < 1000; call++) CurrentScope.debug(TEXT, data);
  };
  return { burst, within: (fn) => runScope('import', fn), log: () => CurrentScope.info(TEXT) ?? flush() };
}

async function pino() {
  const logger = (await import('pino')).pino({}, destination);
  const storage = new AsyncLocalStorage();
  const burst = () => {
    for (let call = 0; call < 1000; call++) storage.getStore().debug(data, TEXT);
  };
  return { burst, within: (fn) => storage.run(logger.child({ scope: 'import' }), fn), log: () => logger.info(TEXT) };
}

const { burst, within, log } = await { scopebus, pino }[options.logger]();
const ns = await nanosecondsEach(CALLS, (count) =>
  within(() => {
    for (let done = 0; done < count; done += 1000) burst();
  }),
);
await log();
assert.equal(written.join('').trim().split('\n').length, 1, 'only the line at the level is written');
finish({ ns });
