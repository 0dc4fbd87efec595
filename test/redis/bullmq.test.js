import { DelayedError, Queue, UnrecoverableError, Worker } from 'bullmq';
import { CurrentScope, defineSwitcher, runScope } from 'scopebus';
import { scopedProcessor, withCarrier } from 'scopebus/bullmq';
import { redisStore } from 'scopebus/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { aborted, needs, recorder, texts } from '../support/basics.js';
import { SECRET, startLive } from '../support/live.js';
import { problemCodes } from '../support/problems.js';
import { startRedis } from '../support/redis.js';

const Language = defineSwitcher('language', { default: 'en', portable: true });

async function setUp() {
  const redis = await startRedis();
  const { runs, watch } = await startLive({ store: redisStore({ url: redis.url }), secret: SECRET });
  const connection = redis.client({ maxRetriesPerRequest: null });
  const queue = new Queue('jobs', { connection });
  onTestFinished(() => queue.close());
  const { id, token } = await runs.open({ cancel: true });
  return {
    runs,
    id,
    queue,
    watcher: watch(token),
    add: (options) => queue.add('import', withCarrier({ file: 'a.csv' }, { runId: id }), options),
    work(processor, options) {
      const worker = new Worker('jobs', scopedProcessor(processor, { runs, ...options }), { connection });
      onTestFinished(() => worker.close());
    },
  };
}

describe.runIf(needs('redis-server'))('BullMQ', () => {
  test('retries are attempts within one run, which only the last ends, and each continues the carrier', async () => {
    const { add, work, watcher } = await setUp();
    const carrier = { version: 1, traceparent: '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01' };
    await runScope({ carrier, level: 'debug' }, () => Language.run('fr', () => add({ attempts: 5 })));
    work((job) => CurrentScope.debug(`${job.data.file} in ${Language.current}`) ?? (job.attemptsMade < 2 && null.x));
    const run = await watcher.done;
    expect(run).toMatchObject({
      status: 'succeeded',
      traceId: carrier.traceparent.slice(3, 35),
      scopes: [
        { name: 'import', status: 'failed' },
        { name: 'import (attempt 2)', status: 'failed' },
        { name: 'import (attempt 3)', status: 'succeeded' },
      ],
    });
    expect(texts(run.messages)).toEqual([
      'a.csv in fr',
      'import failed',
      'a.csv in fr',
      'import (attempt 2) failed',
      'a.csv in fr',
    ]);
  });

  test.for([
    ['its attempts are used up', new Error('no'), 3],
    ['its error is unrecoverable', new UnrecoverableError('no'), 1],
  ])('the run fails when %s', async ([, error, attempts]) => {
    const { add, work, watcher } = await setUp();
    await add({ attempts: 3 });
    work(() => Promise.reject(error));
    expect(await watcher.done).toMatchObject({ status: 'failed', scopes: { length: attempts } });
  });

  test('a job that replaces its data keeps its run, and one that copies its data gives the run to no other', async () => {
    const { add, work, queue, watcher } = await setUp();
    await Language.run('fr', () => add({ attempts: 2 }));
    work(async (job) => {
      if (job.name === 'follow-up') return;
      CurrentScope.info(`${JSON.stringify(job.data)} in ${Language.current}`);
      await queue.add('follow-up', { ...job.data });
      await job.updateData({ step: 2 });
      await queue.add('follow-up', { ...job.data });
      throw new Error('no');
    });
    const { status, scopes, messages } = await watcher.done;
    expect([status, scopes.length]).toEqual(['failed', 2]);
    expect(texts(messages.filter(({ level }) => level === 'info'))).toEqual([
      '{"file":"a.csv"} in fr',
      '{"step":2} in fr',
    ]);
  });

  test("a worker that was started inside one user's run sends it nothing of another's job", async () => {
    const { runs, add, work, watcher } = await setUp();
    const other = await runs.open();
    await add();
    await runScope({ sinks: [runs.sink(other.id)] }, () => {
      work(() => CurrentScope.info('private'));
      return watcher.done;
    });
    expect(texts((await watcher.done).messages)).toEqual(['private']);
    expect(await runs.snapshot(other.id)).toMatchObject({ messages: [], scopes: { length: 1 } });
  });

  test('a job that postpones itself has not failed', async () => {
    const { add, work, watcher } = await setUp();
    await add();
    work(async (job, token) => {
      if (job.attemptsStarted > 1) return CurrentScope.info('second go');
      await job.moveToDelayed(Date.now(), token);
      throw new DelayedError();
    });
    expect(await watcher.done).toMatchObject({ status: 'succeeded', messages: [{ text: 'second go' }] });
  });

  test.for([
    ['running', 1],
    ['waiting', 0],
  ])('a cancel stops a %s job for good', async ([state, expectedCalls]) => {
    const { runs, id, add, work, watcher } = await setUp();
    const job = await add({ attempts: 3 });
    let calls = 0;
    if (state === 'waiting') await runs.cancel(id);
    work((_job, _token, signal) => ++calls && aborted(signal).then(() => signal.throwIfAborted()));
    await expect.poll(() => calls).toBe(expectedCalls);
    watcher.cancel();
    await expect.poll(() => job.getState()).toBe('failed');
    expect([(await watcher.done).status, calls]).toEqual(['cancelled', expectedCalls]);
  });

  test('a job with no carrier, or a bad one, still runs in a scope; a follow-up job does not take over the run', async () => {
    const { queue, add, work } = await setUp();
    const sink = recorder();
    await queue.addBulk([
      { name: 'plain', data: null },
      { name: 'bad', data: { $scopebus: { version: 9 } } },
    ]);
    await add();
    work((job) => CurrentScope.info(job.name, withCarrier({}).$scopebus), { sinks: [sink] });
    await expect.poll(() => texts(sink.messages)).toEqual(['plain', 'bad', 'import']);
    expect([problemCodes(), sink.messages[2].data.runId, sink.messages[0].attributes]).toEqual([
      ['bad-carrier'],
      undefined,
      { 'job.id': '1', 'job.queue': 'jobs', 'job.attempt': 1 },
    ]);
  });
});
