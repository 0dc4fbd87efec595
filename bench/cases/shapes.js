import assert from 'node:assert/strict';
import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { finish, options, tempFile } from '../support/case.js';
import { LOGGERS } from '../support/loggers.js';
import { clock } from '../support/numbers.js';
import { checkShape, SHAPES } from '../support/shapes.js';
import { traceFor } from '../support/work.js';

const PER_SCOPE = 10;
const GROUP = 50;
/** Every line is counted, and one in this many is compared with what was logged. */
const CHECK_EVERY = 7;
const shape = SHAPES[options.shape];
const SCOPES = (shape.error ? 3000 : 20_000) / (options.trial ? 2 : 1);
const WARM_UP = SCOPES / 2;

const path = tempFile();
const { scope, log, logError, close } = await LOGGERS[options.logger](path, options);

async function job(number) {
  for (let row = number * PER_SCOPE; row < (number + 1) * PER_SCOPE; row++) {
    if (shape.error) logError(shape.text(row), shape.error(row));
    else log(shape.text(row), shape.data(row));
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
await setTimeout(120);
const [start, cpuBefore] = [clock(), process.cpuUsage()];
await runScopes(WARM_UP, WARM_UP + SCOPES);
await close();
const { user, system } = process.cpuUsage(cpuBefore);
const [ns, cpu] = [(clock() - start) * 1e6, (user + system) * 1e3].map((total) => total / (SCOPES * PER_SCOPE));

let row = 0;
for await (const text of createInterface({ input: createReadStream(path) })) {
  if (row % CHECK_EVERY === 0) {
    const line = JSON.parse(text);
    checkShape(shape, row, line);
    assert.equal(line.trace_id, options.untraced ? undefined : traceFor(Math.floor(row / PER_SCOPE)).traceId);
  }
  row++;
}
assert.equal(row, (WARM_UP + SCOPES) * PER_SCOPE);
finish({ ns, cpu });
