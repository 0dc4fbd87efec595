import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { createLiveRuns } from 'scopebus/live';
import { finish, options } from '../support/case.js';
import { SECRET } from '../support/feeds.js';
import { clock, percentile } from '../support/numbers.js';
import { addEnded, startStore, storeAt } from '../support/stores.js';

// A dashboard's feed costs the store only the reads of its page, so that is what is timed. The active runs are the oldest.

const { store, ended = 100_000 } = options;
const url = await startStore(store);
const runs = createLiveRuns({ store: storeAt(url), secret: SECRET, limits: { runs: 2 * ended } });
for (let n = 0; n < 10; n++) await runs.open({ name: 'active' });

async function timePage() {
  await setTimeout(1000);
  const times = [];
  for (let n = 0; n < 600; n++) {
    const start = clock();
    const page = await runs.list({ status: ['pending', 'running', 'stalled'] });
    times.push(clock() - start);
    assert.deepEqual([page.runs.length, page.next], [10, undefined]);
  }
  return percentile(times.slice(300), 0.5);
}

await addEnded(runs, url, 1000);
const few = await timePage();
await addEnded(runs, url, ended - 1000);
finish({ few, many: await timePage() });
