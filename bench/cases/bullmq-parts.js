import assert from 'node:assert/strict';
import { setTimeout } from 'node:timers/promises';
import { Queue, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { CurrentScope } from 'scopebus';
import { scopedProcessor, withCarrier } from 'scopebus/bullmq';
import { createLiveRuns } from 'scopebus/live';
import { finish, options } from '../support/case.js';
import { SECRET } from '../support/feeds.js';
import { clock } from '../support/numbers.js';
import { startStore, storeAt } from '../support/stores.js';

const JOBS = 4000;
const url = await startStore('redis');
const connection = new Redis(url, { maxRetriesPerRequest: null });
const runs = options.asParts && createLiveRuns({ store: storeAt(url), secret: SECRET });
const run = runs && (await runs.open({ parts: JOBS }));
const dataOf = (part) => (runs ? withCarrier({ part }, { runId: run.id, part }) : { part });
const jobs = Array.from({ length: JOBS }, (_, part) => ({ name: 'resize', data: dataOf(part) }));
await new Queue('jobs', { connection }).addBulk(jobs);

const processor = runs
  ? scopedProcessor(() => setTimeout(10, CurrentScope.count('files')), { runs })
  : () => setTimeout(10);
const start = clock();
let completed = 0;
await new Promise((resolve) =>
  new Worker('jobs', processor, { connection, concurrency: 10 }).on(
    'completed',
    () => ++completed === JOBS && resolve(),
  ),
);
const snapshot = runs && (await runs.snapshot(run.id));
const perSecond = (1000 * JOBS) / (clock() - start);
if (runs) assert.deepEqual([snapshot.status, snapshot.counters], ['succeeded', { files: JOBS }]);
finish({ perSecond });
