import assert from 'node:assert/strict';
import { Redis } from 'ioredis';
import { load } from '../support/builds.js';
import { finish, options } from '../support/case.js';
import { SECRET } from '../support/feeds.js';
import { liveBytes } from '../support/numbers.js';
import { startRedis } from '../support/redis.js';
import { traceFor } from '../support/work.js';

// Runs of five scopes, each of which pushes a message and its progress now and then: no two share a commit.

const RUNS = 1000;
const MESSAGES = 50;

const [{ flush, runScope }, { createLiveRuns }, { redisStore }] = await load(
  options.released,
  '.',
  './live',
  './redis',
);
const { url } = await startRedis();
const admin = new Redis(url);
const runs = createLiveRuns({ store: redisStore({ url }), secret: SECRET });

async function measure() {
  await flush();
  const { user, system } = process.cpuUsage();
  const info = await admin.info('all');
  const read = (pattern) => Number(new RegExp(`^${pattern}([\\d.]+)`, 'm').exec(info)?.[1] ?? 0);
  return {
    redisBytes: read('used_memory:'),
    redisCpu: 1e6 * (read('used_cpu_sys:') + read('used_cpu_user:')),
    nodeCpu: user + system,
  };
}

/** Resolves to the last of four steps, which stays open. */
function startRun(id, number) {
  const carrier = { version: 1, traceparent: traceFor(number).traceparent };
  return new Promise((resolve) => {
    void runScope({ name: 'import', total: 4, carrier, sinks: [runs.sink(id)] }, async () => {
      for (const name of ['download', 'parse', 'validate']) await runScope({ name, weight: 1 }, () => {});
      await runScope({ name: 'save', weight: 1 }, (step) => new Promise(() => resolve(step)));
    });
  });
}

const heapBefore = await liveBytes();
const empty = await measure();
const ids = await Promise.all(Array.from({ length: RUNS }, async () => (await runs.open()).id));
const steps = await Promise.all(ids.map(startRun));
const started = await measure();
const heap = (await liveBytes()) - heapBefore;
const idle = await measure();
for (let row = 0; row < MESSAGES; row++) {
  for (const step of steps) {
    step.info(`Saved row ${row} of the supplier's price list`);
    step.progress(row, MESSAGES);
  }
  await flush();
}
const done = await measure();
for (const id of ids) assert.equal((await runs.snapshot(id)).messages.length, MESSAGES);

finish({
  runBytes: (started.redisBytes - empty.redisBytes) / RUNS,
  messageBytes: (done.redisBytes - idle.redisBytes) / (RUNS * MESSAGES),
  redisCpu: (done.redisCpu - idle.redisCpu) / (RUNS * MESSAGES),
  nodeCpu: (done.nodeCpu - idle.nodeCpu) / (RUNS * MESSAGES),
  heap: heap / RUNS,
});
