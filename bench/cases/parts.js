import assert from 'node:assert/strict';
import { Redis } from 'ioredis';
import { createLiveRuns } from 'scopebus/live';
import { query } from '../../test/support/postgres.js';
import { finish, options, startPartner } from '../support/case.js';
import { SECRET } from '../support/feeds.js';
import { clock } from '../support/numbers.js';
import { startStore, storeAt } from '../support/stores.js';

const WORKERS = 4;
const { store, total } = options;
const url = await startStore(store);
const runs = createLiveRuns({ store: storeAt(url), secret: SECRET });
const { id } = await runs.open({ name: 'Thumbnails', parts: total });
const workers = Array.from({ length: WORKERS }, (_, first) =>
  startPartner('part-worker', { url, id, total, first, step: WORKERS }),
);
await Promise.all(workers.map((worker) => worker.next()));

const start = clock();
await Promise.all(workers.map((worker) => worker.send('go') && worker.next()));
const perSecond = (1000 * total) / (clock() - start);

const { parts, counters, status } = await runs.snapshot(id);
const failed = total / 1000;
assert.deepEqual(parts, { total, running: 0, succeeded: total - failed, failed });
assert.deepEqual([status, counters], ['failed', { files: total, bytes: 512 * total }]);

async function storedBytes() {
  if (store === 'postgres') {
    const sum = (column, table) => `(SELECT sum(octet_length(${column})) FROM scopebus.scopebus_${table})`;
    return Number(
      (await query(url, `SELECT ${sum('record', 'runs')} + ${sum('messages', 'chunks')} AS bytes`))[0].bytes,
    );
  }
  const redis = new Redis(url);
  const sizes = await Promise.all((await redis.keys(`*${id}*`)).map((key) => redis.memory('USAGE', key, 'SAMPLES', 0)));
  return sizes.reduce((sum, size) => sum + size);
}
finish({ perSecond, bytes: (await storedBytes()) / total });
