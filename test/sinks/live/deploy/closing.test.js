import { createServer } from 'node:http';
import { Queue, Worker } from 'bullmq';
import { CurrentScope, runScope } from 'scopebus';
import { scopedProcessor, withCarrier } from 'scopebus/bullmq';
import { watchRuns } from 'scopebus/client';
import { createLiveRuns } from 'scopebus/live';
import { postgresStore } from 'scopebus/postgres';
import { redisStore } from 'scopebus/redis';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { aborted, gate, needs, never, sleep, texts } from '../../../support/basics.js';
import { runScript, startScript } from '../../../support/child.js';
import { SECRET, startJob, startLive, watch } from '../../../support/live.js';
import { listen, startProxy } from '../../../support/net.js';
import { startPostgres } from '../../../support/postgres.js';
import { problemCodes } from '../../../support/problems.js';
import { startRedis } from '../../../support/redis.js';
import { hasRelease, released } from '../../../support/released.js';

const STORES = { redis: redisStore, postgres: postgresStore };

const scriptOn = (kind, url, code) => `
  import { createLiveRuns } from 'scopebus/live';
  import { ${kind}Store } from 'scopebus/${kind}';
  const runs = createLiveRuns({ store: ${kind}Store({ url: '${url}' }), secret: '${SECRET}' });
  ${code}`;

describe.runIf(needs('redis-server', 'postgres')).for(Object.keys(STORES))('closing, on %s', (kind) => {
  let url;
  beforeAll(async () => {
    let remove;
    const server = await (kind === 'redis' ? startRedis([], { cleanUp: (undo) => (remove = undo) }) : startPostgres());
    ({ url } = server);
    return remove ?? server.remove;
  }, 60_000);

  async function setUp() {
    const live = () => startLive({ store: STORES[kind]({ url }), secret: SECRET });
    return { runs: (await live()).runs, other: await live() };
  }

  test('a job that goes on stores its messages, state, follow-up and result', async () => {
    const { runs, other } = await setUp();
    const closed = gate();
    const kept = await runs.open();
    const { token, done } = await runs.start({ expose: ['result'] }, async () => {
      await closed;
      CurrentScope.info('after');
      await runs.end(kept.id, 'failed');
      const followUp = await runs.start('follow-up', () => 1);
      return [await runs.updateState(followUp.id, () => 7), (await followUp.done).outcome];
    });
    await runs.close();
    await expect(runs.start('late', () => {})).rejects.toThrow('runs.start: the live runs are closed');
    await expect(runs.open()).rejects.toThrow('runs.open: the live runs are closed');
    closed.open();
    expect(await done).toMatchObject({ outcome: 'succeeded', value: [7, 'succeeded'] });
    const run = await other.watch(token).done;
    expect([run.status, run.result, texts(run.messages)]).toEqual(['succeeded', [7, 'succeeded'], ['after']]);
    expect(await other.runs.snapshot(kept.id)).toMatchObject({ status: 'failed' });
    await expect.poll(() => runs.snapshot(kept.id).catch(String)).toMatch('the live runs are closed');
    expect(problemCodes()).toEqual([]);
  });

  test('calls that are under way finish', async () => {
    const { runs, other } = await setUp();
    const [first, second] = [await runs.open(), await runs.open()];
    const calls = [
      runs.start('job', () => sleep(50)),
      runs.updateState(first.id, () => 1),
      runs.cancel(second.id),
      runs.end(first.id),
      runs.list(),
    ];
    await runs.close();
    const [{ id, done }, state, cancelled] = await Promise.all(calls);
    expect([(await done).outcome, state, cancelled]).toEqual(['succeeded', 1, true]);
    for (const each of [id, first.id]) expect(await other.runs.snapshot(each)).toMatchObject({ status: 'succeeded' });
  });

  test('a scope with a sink goes on too, and can still be cancelled', async () => {
    const { runs, other } = await setUp();
    const { id } = await runs.open();
    const { scope, finish } = startJob(runs, id);
    await runs.close({ wait: 10 });
    expect(scope.signal.aborted).toBe(false);
    await other.runs.cancel(id);
    await aborted(scope.signal);
    await finish(scope.info('last'));
    expect(await other.runs.snapshot(id)).toMatchObject({ status: 'cancelled', messages: [{ text: 'last' }] });
  });

  test('a wait lets jobs finish, and then cancels the rest, whether or not they listen', async () => {
    const { runs, other } = await setUp();
    const [closing, closed] = [gate(), gate()];
    const started = await Promise.all([
      runs.start('quick', () => closing),
      runs.start('polite', ({ signal }) => aborted(signal).then(() => CurrentScope.info('bye'))),
      runs.start({ keepOpen: true }, ({ signal }) => aborted(signal)),
      runs.start('deaf', () => closed.then(() => null.x)),
    ]);
    await Promise.all([runs.close({ wait: 100 }), closing.open()]);
    const stored = await Promise.all(started.map(({ id }) => other.runs.snapshot(id)));
    const outcomes = ['succeeded', 'cancelled', 'cancelled', 'cancelled'];
    expect([stored.map(({ status }) => status), texts(stored[1].messages)]).toEqual([outcomes, ['bye']]);
    closed.open();
    expect(await Promise.all(started.map(async ({ done }) => (await done).outcome))).toEqual(outcomes);
  });

  test('a job whose run is still being opened is cancelled too, also by a second close', async () => {
    const { runs, other } = await setUp();
    const starting = runs.start('job', never);
    await Promise.all([runs.close(), runs.close({ wait: 0 })]);
    expect(await other.runs.snapshot((await starting).id)).toMatchObject({ status: 'cancelled' });
  });

  test.for([
    ['ends', 'new Promise((resolve) => setTimeout(resolve, 300))', 'succeeded'],
    ['waits for nothing that can happen', 'new Promise(() => {})', 'running'],
  ])('the process exits when its job %s', async ([, work, status]) => {
    const { other } = await setUp();
    const code = `console.log((await runs.start('job', () => ${work})).id); await runs.close();`;
    const { stdout, ...end } = await runScript(scriptOn(kind, url, code));
    expect(end).toMatchObject({ code: 0, stderr: '' });
    expect(await other.runs.snapshot(stdout.trim())).toMatchObject({ status });
  });

  test('a job that was cancelled and deleted before it began is aborted', async () => {
    const { runs, other } = await setUp();
    const [cancelled, deleted] = [await runs.open(), await runs.open()];
    await other.runs.cancel(cancelled.id);
    const signals = [];
    for (const { id } of [cancelled, deleted]) {
      await other.runs.delete(id);
      await runScope({ sinks: [runs.sink(id)] }, ({ signal }) =>
        runs.snapshot(id).then(() => signals.push(signal.aborted)),
      );
    }
    expect(signals).toEqual([true, false]);
  });
});

describe.runIf(needs('redis-server'))('closing', () => {
  test('a store that has gone does not keep the process alive after its job', { timeout: 30_000 }, async () => {
    const redis = await startRedis();
    const code = `
      const { done } = await runs.start('job', () => new Promise((resolve) => process.stdin.on('end', resolve).resume()));
      await runs.close();
      console.log('closed');
      console.log((await done).outcome);`;
    const { child, printed, ended } = startScript(scriptOn('redis', redis.url, code));
    await printed(/closed/);
    await redis.kill();
    child.stdin.end();
    expect(await ended).toMatchObject({
      code: 0,
      stdout: 'closed\nsucceeded\n',
      stderr: expect.stringMatching(/store/),
    });
  });

  test.for([undefined, 10, 60_000])(
    'with a wait of %s, an attempt is not cancelled, and ends its run',
    async (wait) => {
      const redis = await startRedis();
      const live = () => startLive({ store: redisStore({ url: redis.url }), secret: SECRET });
      const [{ runs }, other] = [await live(), await live()];
      const connection = redis.client({ maxRetriesPerRequest: null });
      const [began, finish] = [gate(), gate()];
      const processor = scopedProcessor(() => began.open(CurrentScope.signal) ?? finish, { runs, expose: ['result'] });
      const [queue, worker] = [new Queue('jobs', { connection }), new Worker('jobs', processor, { connection })];
      onTestFinished(() => Promise.all([queue.close(), worker.close()]));
      const { id, token } = await runs.open();
      await queue.add('job', withCarrier({}, { runId: id }));
      const signal = await began;
      const closed = runs.close({ wait });
      await (wait === 60_000 ? sleep(50) : closed);
      finish.open(7);
      await closed;
      const run = await (wait === 60_000 ? other.runs.snapshot(id) : other.watch(token).done);
      expect([run.status, run.result, signal.aborted, problemCodes()]).toEqual(['succeeded', 7, false, []]);
    },
  );
});

test('in memory, watchers are served during the wait, and see how each job ended', async () => {
  const { runs, watch } = await startLive();
  const finish = gate();
  const watchers = [];
  for (const job of [() => finish, never]) watchers.push(watch((await runs.start('job', job)).token));
  await Promise.all(watchers.map(({ opened }) => opened()));
  await Promise.all([runs.close({ wait: 50 }), finish.open()]);
  expect(await Promise.all(watchers.map(async ({ done }) => (await done).status))).toEqual(['succeeded', 'cancelled']);
});

test('once closed, the middleware ends the connection of a page that tries again', async () => {
  const runs = createLiveRuns();
  const port = await listen(createServer(runs.middleware));
  await runs.close();
  const response = await fetch(`http://127.0.0.1:${port}/scopebus`, { method: 'POST', body: '{}' });
  expect([response.headers.get('connection'), await response.text()]).toEqual([
    'close',
    expect.stringContaining('server closing'),
  ]);
});

test('a bad wait is refused, and the arguments of a listener are not', async () => {
  const runs = createLiveRuns();
  for (const wait of [-1, '5', Number.NaN]) expect(() => runs.close({ wait })).toThrow(/runs.close: wait must be/);
  await runs.open();
  await runs.close('SIGTERM');
  await expect(runs.open()).rejects.toThrow('closed');
});

test.runIf(hasRelease)('a feed, and a watch with its token, outlast a server that has no feeds', async () => {
  const server = createServer();
  const old = (await import(released('scopebus/live', '0d14cfe'))).createLiveRuns({ server, secret: SECRET });
  onTestFinished(() => old.close());
  const proxy = await startProxy(await listen(server));
  const { runs, port } = await startLive({ secret: SECRET });
  const { id } = await runs.start('job', () => {});
  const token = runs.feedToken({ all: true });
  const feed = watchRuns({ url: proxy.url, token, WebSocket, transport: 'websocket' });
  onTestFinished(feed.close);
  const watcher = watch(proxy.url, token, { run: id });
  for (const each of [feed, watcher])
    await expect.poll(each.getSnapshot).toMatchObject({ connection: 'reconnecting', error: 'the server has no feeds' });
  proxy.targetPort = port;
  await expect.poll(feed.getSnapshot).toMatchObject({ connection: 'open', runs: [{ id }] });
  expect(await watcher.done).toMatchObject({ status: 'succeeded' });
});
