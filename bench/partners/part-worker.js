import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { CurrentScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { options } from '../support/case.js';
import { SECRET } from '../support/feeds.js';
import { storeAt } from '../support/stores.js';

const CONCURRENCY = 50;
const { url, id: runId, total, first, step } = options;
const runs = createLiveRuns({ store: storeAt(url), secret: SECRET });
await runs.snapshot(runId);
process.send('ready');
await once(process, 'message');

/** One in a thousand fails. */
async function resize(part) {
  await setImmediate();
  CurrentScope.count('files');
  CurrentScope.count('bytes', 512);
  if (part % 1000 === 999) throw new Error('No picture');
}

let next = first;
async function work() {
  while (next < total) {
    const part = next;
    next += step;
    await runs.attempt({ name: 'resize', runId, part }, () => resize(part)).catch(() => {});
  }
}
await Promise.all(Array.from({ length: CONCURRENCY }, work));
await runs.snapshot(runId);
process.send('done');
