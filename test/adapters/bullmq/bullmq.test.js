import { DelayedError, FlowProducer, Queue, UnrecoverableError, Worker } from 'bullmq';
import { CurrentScope, collectorSink, configure, defineSwitcher, runScope } from 'scopebus';
import { scopedProcessor, trackFailures, withCarrier } from 'scopebus/bullmq';
import { redisStore } from 'scopebus/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { aborted, needs, recorder, texts } from '../../support/basics.js';
import { resultOf } from '../../support/child.js';
import { SECRET, startLive } from '../../support/live.js';
import { problemCodes } from '../../support/problems.js';
import { startRedis } from '../../support/redis.js';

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
    connection,
    watcher: watch(token),
    add: (options) => queue.add('import', withCarrier({ file: 'a.csv' }, { runId: id }), options),
    addFlow(flow) {
      const producer = new FlowProducer({ connection });
      onTestFinished(() => producer.close());
      return producer.add(flow);
    },
    work(processor, options, { queueName = 'jobs', ...settings } = {}) {
      const worker = new Worker(queueName, scopedProcessor(processor, { runs, ...options }), {
        connection,
        ...settings,
      });
      onTestFinished(() => worker.close());
      return worker;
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

  test('an attempt’s counts replace those of the one before', async () => {
    const { add, work, watcher } = await setUp();
    await add({ attempts: 3 });
    work((job) => CurrentScope.count('rows', 10 + job.attemptsMade) ?? (job.attemptsMade < 2 && null.x));
    expect((await watcher.done).counters).toEqual({ rows: 12 });
  });

  test('the verdict on each job settles its part, after retries, and the run ends with the last', async () => {
    const { runs, queue, work } = await setUp();
    const { id: runId } = await runs.open({ parts: 200 });
    const jobOf = (part) => ({ name: 'resize', data: withCarrier({ part }, { runId, part }), opts: { attempts: 2 } });
    await queue.addBulk([7, ...Array(200).keys()].map(jobOf));
    const fails = ({ data, attemptsMade }) => data.part === 3 || (data.part % 10 === 0 && attemptsMade === 0);
    work((job) => CurrentScope.count('files') ?? (fails(job) && null.x), {}, { concurrency: 5 });
    await expect.poll(async () => (await runs.snapshot(runId)).status).toBe('failed');
    expect(await runs.snapshot(runId)).toMatchObject({
      parts: { total: 200, running: 0, succeeded: 199, failed: 1 },
      counters: { files: 200 },
      progress: { fraction: 1 },
    });
    expect(() => withCarrier({}, { runId, part: 0.5 })).toThrow('part must be the number of a part');
    expect(() => withCarrier({}, { part: 0 })).toThrow('runId must be given with a part');
  });

  test('an exposed result is that of the attempt that succeeded', async () => {
    const { add, work, watcher } = await setUp();
    await add({ attempts: 2 });
    work((job) => (job.attemptsMade === 0 ? null.x : { rows: 3 }), { expose: ['result'] });
    expect(await watcher.done).toMatchObject({ status: 'succeeded', result: { rows: 3 } });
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

class Fatal extends UnrecoverableError {}
class Later extends DelayedError {}

async function postpone(job, token) {
  await job.moveToDelayed(Date.now(), token);
  throw new Later();
}
const fail = () => Promise.reject(new Error('no'));

describe.runIf(needs('redis-server'))("a run's outcome is its job's", () => {
  test.for([
    ['a subclass of UnrecoverableError', () => Promise.reject(new Fatal('no')), {}, 'failed', ['failed']],
    [
      'a subclass of DelayedError',
      (job, token) => job.attemptsStarted > 2 || postpone(job, token),
      {},
      'succeeded',
      ['succeeded', 'succeeded', 'succeeded'],
    ],
    ['a BigInt result', () => 1n, {}, 'failed', ['failed', 'failed']],
    ['a BigInt result, then a good one', (job) => job.attemptsMade || 1n, {}, 'succeeded', ['failed', 'succeeded']],
    ['maxStartedAttempts after a failure', fail, { maxStartedAttempts: 1 }, 'failed', ['failed']],
    ['maxStartedAttempts after a postponement', postpone, { maxStartedAttempts: 1 }, 'failed', ['succeeded']],
    ['a back-off that declines', fail, { settings: { backoffStrategy: () => -1 } }, 'failed', ['failed']],
    [
      'a processor that fails the job itself',
      (job, token) => job.moveToFailed(new Fatal('no'), token).then(() => Promise.reject(new Later())),
      {},
      'failed',
      ['succeeded'],
    ],
  ])('with %s', async ([, processor, settings, status, attempts]) => {
    const { add, work, watcher } = await setUp();
    const job = await add({ attempts: 2, backoff: settings.settings && { type: 'custom' } });
    work(processor, {}, settings);
    const run = await watcher.done;
    expect([run.status, run.scopes.map((scope) => scope.status), await job.getState(), problemCodes()]).toEqual([
      status,
      attempts,
      status === 'failed' ? 'failed' : 'completed',
      [],
    ]);
  });

  test('an attempt that lost its lock decides nothing', async () => {
    const { add, work, watcher, connection } = await setUp();
    await add();
    const worker = work(
      (job) => (job.attemptsStarted > 1 ? fail() : connection.del(`bull:jobs:${job.id}:lock`)),
      {},
      { stalledInterval: 50 },
    );
    worker.on('error', () => {});
    expect(await watcher.done).toMatchObject({ status: 'failed', scopes: { length: 2 } });
  });

  test('a new worker gives a job up before it has run any', async () => {
    const { runs, add, work, watcher, connection } = await setUp();
    await add();
    const earlier = new Worker('jobs', null, { connection });
    await (await earlier.getNextJob('token')).moveToWait('token');
    await earlier.close();
    trackFailures(
      work(() => {}, {}, { maxStartedAttempts: 1 }),
      { runs },
    );
    expect(await watcher.done).toMatchObject({ status: 'failed', scopes: [] });
    expect(() => trackFailures({}, { runs })).toThrow('a BullMQ Worker');
    expect(() => trackFailures(earlier, {})).toThrow('the result of createLiveRuns');
  });

  test('a part that stalled too often shows as a failure, and the log has the reason', async () => {
    const { runs, work, connection } = await setUp();
    const log = collectorSink();
    configure({ sinks: [log] });
    const { id } = await runs.open({ parts: 1 });
    await new Queue('jobs', { connection }).add('resize', withCarrier({}, { runId: id, part: 0 }));
    const earlier = new Worker('jobs', null, { connection });
    await connection.del(`bull:jobs:${(await earlier.getNextJob('token')).id}:lock`);
    await earlier.close();
    trackFailures(
      work(() => {}, {}, { stalledInterval: 50, maxStalledCount: 0 }),
      { runs },
    );
    await expect
      .poll(() => runs.snapshot(id))
      .toMatchObject({ status: 'failed', parts: { failed: 1 }, messages: [{ text: 'resize failed' }] });
    expect(log.messages).toMatchObject([{ error: { message: expect.stringContaining('stalled') } }]);
  });

  test("the run has ended when the worker's own event comes", async () => {
    const { runs, id, add, work } = await setUp();
    await add();
    await new Promise((resolve) => work(() => {}).once('completed', resolve));
    expect((await runs.snapshot(id)).status).toBe('succeeded');
  });
});

describe.runIf(needs('redis-server'))('a flow is one run', () => {
  const flow = (runId, childData, opts) => ({
    name: 'root',
    queueName: 'roots',
    data: withCarrier({}, { runId }),
    children: [
      {
        name: 'middle',
        queueName: 'jobs',
        data: childData,
        opts,
        children: [{ name: 'leaf', queueName: 'jobs', data: childData, opts }],
      },
    ],
  });
  const DATA = {
    'every job has it': (runId) => withCarrier({}, { runId }),
    'the root alone has it': () => ({}),
  };

  describe.for(Object.keys(DATA))('when %s', (kind) => {
    test.for([
      ['nothing', {}, 'succeeded', ['leaf', 'middle', 'root']],
      ['root', {}, 'failed', ['leaf', 'middle', 'root']],
      ['leaf', { failParentOnFailure: true, attempts: 2 }, 'failed', ['leaf', 'leaf']],
      ['leaf', { ignoreDependencyOnFailure: true }, 'succeeded', ['leaf', 'middle', 'root']],
    ])('and %s fails, with %j', async ([failing, opts, status, ran]) => {
      const { id, addFlow, work, watcher } = await setUp();
      const { job } = await addFlow(flow(id, DATA[kind](id), opts));
      for (const queueName of ['jobs', 'roots'])
        work(({ name }) => CurrentScope.info(name) ?? (name === failing && fail()), {}, { queueName });
      const run = await watcher.done;
      expect([run.status, texts(run.messages.filter(({ level }) => level === 'info'))]).toEqual([status, ran]);
      await expect.poll(() => job.getState()).toBe(status === 'failed' ? 'failed' : 'completed');
      expect(problemCodes()).toEqual([]);
    });
  });

  test('a child with a carrier that names no run stays out of it, and can still fail it', async () => {
    const { id, addFlow, work, watcher } = await setUp();
    await addFlow(flow(id, withCarrier({}), { failParentOnFailure: true }));
    work(() => CurrentScope.info('private') ?? fail());
    expect(await watcher.done).toMatchObject({ status: 'failed', messages: [], scopes: [] });
  });

  test('a cancel ends it, although the root goes on waiting', async () => {
    const { runs, id, addFlow, work, watcher } = await setUp();
    await addFlow(flow(id, {}));
    await runs.cancel(id);
    work(() => {});
    expect((await watcher.done).status).toBe('cancelled');
  });
});

test.runIf(needs('redis-server')).for([
  ['both sides', true, 'process jobs', 'acme'],
  ['the worker alone', false, 'request', undefined],
])("with bullmq-otel on %s, a job stays in its producer's trace", async ([, onQueue, parent, tenant]) => {
  const { url } = await startRedis();
  const result = await resultOf(
    `import { once } from 'node:events';
    import { context, propagation } from '@opentelemetry/api'; import { NodeSDK, tracing } from '@opentelemetry/sdk-node';
    import { Queue, Worker } from 'bullmq'; import { BullMQOtel } from 'bullmq-otel'; import { Redis } from 'ioredis';
    import { runScope } from 'scopebus'; import { scopedProcessor, withCarrier } from 'scopebus/bullmq';
    const exporter = new tracing.InMemorySpanExporter();
    new NodeSDK({ autoDetectResources: false, spanProcessors: [new tracing.SimpleSpanProcessor(exporter)] }).start();
    const connection = new Redis('${url}', { maxRetriesPerRequest: null });
    const queue = new Queue('jobs', { connection, telemetry: ${onQueue} ? new BullMQOtel() : undefined });
    const baggage = propagation.createBaggage({ tenant: { value: 'acme' } });
    await context.with(propagation.setBaggage(context.active(), baggage), () => runScope('request', () => queue.add('import', withCarrier({}))));
    const processor = scopedProcessor(() => propagation.getActiveBaggage()?.getEntry('tenant').value);
    const worker = new Worker('jobs', processor, { connection, telemetry: new BullMQOtel() });
    const [, tenant] = await once(worker, 'completed');
    await Promise.all([worker.close(), queue.close()]);
    connection.disconnect();
    const spans = exporter.getFinishedSpans();
    const [request, job] = ['request', 'import'].map((name) => spans.find((span) => span.name === name));
    const parent = spans.find((span) => span.spanContext().spanId === job.parentSpanContext.spanId).name;
    console.log(JSON.stringify({ tenant, parent, oneTrace: request.spanContext().traceId === job.spanContext().traceId }));`,
    { env: { OTEL_METRICS_EXPORTER: 'none', OTEL_LOGS_EXPORTER: 'none' } },
  );
  expect(result).toEqual({ tenant, parent, oneTrace: true });
});
