import { setImmediate } from 'node:timers/promises';
import { finish, options, tempFile } from '../support/case.js';
import { LOGGERS, startSdk } from '../support/loggers.js';
import { clock } from '../support/numbers.js';
import { checkLog, dataFor, TEXT, traceFor } from '../support/work.js';

const PER_SCOPE = 20;
const GROUP = 50;
const WARM_UP = options.trial ? 1000 : 5000;
const SCOPES = options.trial ? 3000 : 25_000;

if (options.sdk) await startSdk();
const path = tempFile();
const { scope, log, close } = await LOGGERS[options.logger](path, options);

async function job(number) {
  for (let index = 0; index < PER_SCOPE; index++) {
    log(TEXT, dataFor(number * PER_SCOPE + index));
    if (options.interleaved) await undefined;
  }
}

async function runScopes(from, to) {
  for (let first = from; first < to; first += GROUP) {
    const running = [];
    for (let number = first; number < first + GROUP; number++) running.push(scope(number, () => job(number)));
    await Promise.all(running);
    // An asynchronous destination needs turns of the event loop.
    await setImmediate();
  }
}

await runScopes(0, WARM_UP);
// What the warm-up left in a buffer must not be written on the clock.
await new Promise((resolve) => setTimeout(resolve, 200));
const start = clock();
await runScopes(WARM_UP, WARM_UP + SCOPES);
await close();
const ns = ((clock() - start) * 1e6) / (SCOPES * PER_SCOPE);

function hasTrace(row, id) {
  if (options.logger === 'floor') return true;
  return options.sdk ? /^[\da-f]{32}$/.test(id) : id === traceFor(Math.floor(row / PER_SCOPE)).traceId;
}
await checkLog(path, (WARM_UP + SCOPES) * PER_SCOPE, hasTrace);
finish({ ns });
