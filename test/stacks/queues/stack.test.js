import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { nodeBinary } from '../../../scripts/node-versions.js';
import { gate, needs, never, range } from '../../support/basics.js';
import { startPostgres } from '../../support/postgres.js';
import { startRedis } from '../../support/redis.js';
import { installedApp } from '../../support/stack.js';
import { startProcesses } from './processes.js';

const { cwd } = installedApp(import.meta.url);

const SLOTS = 4;
const BROKEN = { message: 'The picture is broken' };

// The queue has a server of its own, so that it goes on while the store is away.
const SERVERS = {
  async postgres(cleanUp) {
    const postgres = await startPostgres();
    cleanUp(postgres.remove);
    return { ...postgres, crash: () => postgres.stop('SIGQUIT') };
  },
  async redis(cleanUp) {
    const redis = await startRedis(['--appendonly', 'yes', '--appendfsync', 'always'], { cleanUp });
    return { ...redis, crash: redis.kill, backUp: () => () => redis.restart({ empty: true }) };
  },
};

describe.runIf(needs('postgres', 'redis-server')).for([
  ['pg-boss', 'postgres'],
  ['graphile-worker', 'postgres'],
  ['bullmq', 'redis'],
])('%s, with the %s store', ([queue, kind]) => {
  const cleanUps = [];
  let app;
  let store;

  beforeAll(async () => {
    const servers = await Promise.all([1, 2].map(() => SERVERS[kind]((step) => cleanUps.push(step))));
    store = servers[0];
    const env = { STORE_URL: store.url, QUEUE_URL: servers[1].url };
    app = await startProcesses(queue, { cwd, env, execPath: nodeBinary(22) ?? expect.fail('Node 22 is missing') });
    cleanUps.push(app.stop);
    await app.startWorkers();
  });
  afterAll(async () => {
    for (const step of cleanUps.reverse()) await step();
  });
  beforeEach(async () => {
    Object.assign(app, { deliveries: 0, started: [], decide: () => {} });
    await app.call('clear');
  });

  /** A run whose job for part 3 has the file '3'. No look at it may find it stalled or lost. */
  async function open(total) {
    const { id } = await app.call('open', { name: 'Thumbnails', parts: total, cancel: true });
    const statuses = new Set();
    async function look() {
      const run = await app.call('snapshot', id);
      statuses.add(run?.status);
      return run;
    }
    return {
      id,
      look,
      async add(parts = range(total)) {
        for (const part of parts) await app.call('add', `${part}`, id, part);
      },
      async reaches(expected) {
        await expect.poll(look).toMatchObject(expected);
        expect([...statuses].filter((status) => status === 'lost' || status === 'stalled')).toEqual([]);
      },
    };
  }
  /** Every part has read 100 bytes once, whatever its other tries did. */
  const ended = (succeeded, failed = 0) => ({
    status: failed ? 'failed' : 'succeeded',
    parts: { total: succeeded + failed, running: 0, succeeded, failed },
    counters: { resized: succeeded, bytes: 100 * (succeeded + failed) },
    progress: { fraction: 1 },
  });
  const started = (count) => expect.poll(() => app.started.length).toBe(count);
  async function drained(deliveries, failed = 0) {
    await expect.poll(() => app.call('counts')).toEqual({ open: 0, failed });
    await expect.poll(() => app.deliveries).toBe(deliveries);
  }
  /** BullMQ keeps a cancelled job as failed, and the recipes complete it. */
  const keptAsFailed = (count) => (queue === 'bullmq' ? count : 0);

  test('a retry replaces the try before it, also after an abort of the job’s own', async () => {
    const errors = { 1: BROKEN, 2: { name: 'AbortError', message: 'The download was aborted' } };
    app.decide = (file, tries) => tries === 1 && errors[file];
    const run = await open(4);
    await run.add();
    await run.reaches(ended(4));
    await drained(6);
    expect((await run.look()).messages.filter(({ text }) => text.startsWith('Resizing'))).toHaveLength(6);
  });

  test('a last failure fills its share, and fails the run once the others are done', async () => {
    const rest = gate();
    app.decide = (file) => (file === '0' ? BROKEN : file === '3' && rest);
    const run = await open(4);
    await run.add();
    const parts = { running: 1, succeeded: 2, failed: 1 };
    await run.reaches({ status: 'running', parts, progress: { done: 3.5, total: 4 } });
    rest.open();
    await run.reaches(ended(3, 1));
    await drained(5, 1);
    const kept = (await run.look()).scopes.filter(({ part }) => part !== undefined);
    expect(new Set(kept.map(({ part, status }) => `${part} ${status}`))).toEqual(new Set(['0 failed']));
  });

  test('jobs that wait at a cancel neither run nor are tried again', async () => {
    const busy = gate();
    app.decide = () => busy;
    const [other, run] = [await open(SLOTS), await open(3)];
    await other.add();
    await started(SLOTS);
    await run.add();
    expect(await app.call('cancel', run.id)).toBe(true);
    busy.open();
    await drained(SLOTS + 3, keptAsFailed(3));
    await other.reaches(ended(SLOTS));
    await run.reaches({ status: 'cancelled', parts: { total: 3, running: 0, succeeded: 0, failed: 0 } });
    expect(app.started).toHaveLength(SLOTS);
  });

  test('a cancel stops the jobs that run in both workers, and none is tried again', async () => {
    app.decide = (file) => file > 1 && never();
    const run = await open(8);
    await run.add();
    const counters = { resized: 2, bytes: 100 * (2 + SLOTS) };
    await run.reaches({ parts: { running: SLOTS, succeeded: 2 }, counters });
    await app.call('cancel', run.id);
    await drained(8, keptAsFailed(6));
    await run.reaches({ status: 'cancelled', parts: { total: 8, running: 0, succeeded: 2, failed: 0 }, counters });
    expect(app.started).toHaveLength(2 + SLOTS);
  });

  test('a job that is delivered twice counts once: at the same time, later, or after the end', async () => {
    const both = gate();
    app.decide = (file, tries) => (file === '0' ? both : file === '1' && tries > 1 && BROKEN);
    const run = await open(3);
    await run.add([0, 0, 1]);
    await started(3);
    both.open();
    await run.reaches({ parts: { running: 0, succeeded: 2 } });
    await run.add([1]);
    await drained(5, 1);
    await run.add([2]);
    await run.reaches(ended(3));
    await run.add([2]);
    await drained(7, 1);
    await run.reaches(ended(3));
  });

  /** The run has given up on the dead workers before the queue does. */
  async function replaceWorkers(run) {
    await app.killWorkers();
    await run.reaches({ status: 'running', parts: { running: 0 } });
    await app.call('expire');
    await app.startWorkers();
  }

  test('the jobs of killed workers count once, when others have done them', async () => {
    app.decide = (file, tries) => file > 1 && tries === 1 && never();
    const run = await open(6);
    await run.add();
    await run.reaches({ parts: { running: SLOTS, succeeded: 2 } });
    await started(6);
    await replaceWorkers(run);
    await run.reaches(ended(6));
    await drained(6 + SLOTS);
  });

  test('workers that are killed while jobs are ending lose no part', async () => {
    // pg-boss hands out one job to a slot in half a second.
    const total = queue === 'pg-boss' ? 12 : 100;
    const [queued, half] = [gate(), gate()];
    app.decide = () => (app.started.length === total / 2 ? half.open() : queued);
    const run = await open(total);
    await run.add();
    queued.open();
    await half;
    await replaceWorkers(run);
    await run.reaches(ended(total));
    await expect.poll(() => app.call('counts')).toEqual({ open: 0, failed: 0 });
  });

  test('a job whose worker is killed in each try fails its part, if the queue tells', async () => {
    app.decide = (file) => file === '1' && never();
    const run = await open(2);
    await run.add();
    for (const tries of [1, 2]) {
      await started(1 + tries);
      await run.reaches({ parts: { running: 1, succeeded: 1 }, counters: { bytes: 200 }, progress: { done: 1.5 } });
      await replaceWorkers(run);
    }
    // The BullMQ adapter tells of the failure in one more attempt, which has the job's name.
    await drained(queue === 'bullmq' ? 4 : 3, 1);
    const tells = queue !== 'graphile-worker';
    if (!tells) await app.call('end', run.id, 'failed');
    const parts = { running: 0, succeeded: 1, failed: tells ? 1 : 0 };
    // An open part shows the counts of its latest try.
    await run.reaches({ status: 'failed', parts, counters: { resized: 1, bytes: tells ? 100 : 200 } });
  });

  test('jobs end and begin while the store is down, and it hears of all once it is back', async () => {
    const down = gate();
    app.decide = (file) => file > 1 && down;
    const run = await open(10);
    await run.add();
    await run.reaches({ parts: { running: SLOTS, succeeded: 2 } });
    await store.crash();
    down.open();
    await drained(10).finally(() => store.start());
    await run.reaches(ended(10));
  });

  test('workers put back the parts that the store has forgotten', async () => {
    const back = gate();
    app.decide = (file) => file > 2 && back;
    const run = await open(9);
    const restore = await store.backUp();
    await run.add([0, 1, 2]);
    await run.reaches({ parts: { succeeded: 3 } });
    await run.add(range(6, 3));
    await run.reaches({ parts: { running: SLOTS } });
    await restore();
    back.open();
    await run.reaches(ended(9));
    await drained(9);
  });
});
