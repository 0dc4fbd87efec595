import assert from 'node:assert/strict';
import { options } from '../support/case.js';
import { READERS } from '../support/readers.js';

const { feed, watchers, step } = options;
/** How many watchers have got to each multiple of `step`. */
const reached = new Map();

for (let watcher = 0; watcher < watchers; watcher++) {
  let count = 0;
  await READERS[feed](options, (text) => {
    if (text !== `Row ${count} imported`) assert.fail(`"${text}" came in place of row ${count}`);
    if (++count % step !== 0) return;
    reached.set(count, (reached.get(count) ?? 0) + 1);
    if (reached.get(count) === watchers) process.send(count);
  });
}
process.send(0);
