import { configure, flush, runScopeSync } from 'scopebus';
import { redisStore } from 'scopebus/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { needs, range, sleep, texts } from '../../../../support/basics.js';
import { startScript } from '../../../../support/child.js';
import { runPart, SECRET, startJob, startLive } from '../../../../support/live.js';
import { freePort, startProxy } from '../../../../support/net.js';
import { countOf, problems } from '../../../../support/problems.js';
import { startRedis } from '../../../../support/redis.js';

const on = (url, limits) => startLive({ store: redisStore({ url }), secret: SECRET, limits });

/** A job in one instance and a watcher on another. `push` publishes the next numbers. */
async function startPair({ url }, { limits, workerUrl = url } = {}) {
  const [web, worker] = [await on(url, limits), await on(workerUrl, limits)];
  const { id, token } = await web.runs.open();
  const job = startJob(worker.runs, id);
  const watcher = web.watch(token);
  let pushed = 0;
  const push = (count) => range(count).map(() => job.scope.info(`${pushed++}`));
  const delivered = () => watcher.until(({ messages, missed }) => messages.length + missed === pushed);
  await watcher.until(({ status }) => status === 'running');
  return { web, worker, id, token, job, watcher, push, delivered };
}

describe.runIf(needs('redis-server'))('when things fail', () => {
  test.for([
    ['with its data', ['--appendonly', 'yes', '--appendfsync', 'always'], 0],
    ['from an older snapshot', [], 10],
    ['empty', [], 20],
  ])(
    'Redis restarts %s: the job goes on, delivery resumes with no repeat, and the loss is reported',
    async ([how, flags, lost]) => {
      const redis = await startRedis(flags);
      const { web, worker, id, job, watcher, push, delivered } = await startPair(redis);
      await worker.runs.updateState(id, () => 'kept');
      for (const round of range(2)) {
        push(10);
        await delivered();
        if (round === 0 && how === 'from an older snapshot') await redis.client({ retryStrategy: null }).save();
      }
      await flush();
      await redis.kill();
      push(10);
      await sleep(300);
      await redis.start();
      await delivered();
      push(10);
      await job.finish();
      expect(await watcher.done).toMatchObject({
        status: 'succeeded',
        missed: 0,
        messages: range(40).map((n) => ({ text: `${n}` })),
      });
      const stored = await web.runs.snapshot(id);
      expect([stored.missed, stored.messages.length, await web.runs.updateState(id, (state) => state)]).toEqual([
        lost,
        40 - lost,
        'kept',
      ]);
      expect(problems.some(({ message }) => message.includes('The store lost part of run'))).toBe(lost > 0);
    },
  );

  test('while Redis is away the job ends on time, its buffer is bounded, and the outcome follows', async () => {
    configure({ flushTimeout: 100 });
    const redis = await startRedis(['--appendonly', 'yes', '--appendfsync', 'always']);
    const { worker, job, watcher, push } = await startPair(redis, { limits: { pendingBytes: 100_000 } });
    await redis.kill();
    push(10_000);
    expect(await job.finish('result')).toBe('result');
    await expect(worker.runs.open()).rejects.toThrow(/Redis is not reachable|max retries/);
    await redis.start();
    const { status, messages, missed } = await watcher.done;
    await flush();
    expect([status, messages.length + missed, missed > 5000]).toEqual(['succeeded', 10_000, true]);
    expect([countOf('dropped'), worker.runs.stats().dropped]).toEqual([missed, missed]);
  });

  test('a commit whose answer is lost is not made twice', async () => {
    const redis = await startRedis();
    const proxy = await startProxy(redis.port);
    const { web, id, job, push, delivered } = await startPair(redis, { workerUrl: `redis://127.0.0.1:${proxy.port}` });
    await flush();
    proxy.dropAnswers();
    push(5);
    await delivered();
    proxy.cut();
    push(5);
    await delivered();
    await job.finish();
    expect(texts((await web.runs.snapshot(id)).messages)).toEqual(range(10).map(String));
  });

  test.for([
    ['none is skipped', undefined],
    ['a trimmed stream shows as a gap', 5],
  ])('events land while the reader is cut off: %s', async ([, history]) => {
    const redis = await startRedis();
    const admin = redis.client();
    const { web, id, job, watcher, push } = await startPair(redis, { limits: { history, lostAfter: 4000 } });
    await admin.call('ACL', 'SETUSER', 'default', '-subscribe');
    await admin.call('CLIENT', 'KILL', 'TYPE', 'pubsub');
    push(50);
    await job.finish();
    const seen = await watcher.done;
    expect(runPart(seen)).toEqual(await web.runs.snapshot(id));
    expect([seen.missed, seen.messages.length]).toEqual(history ? [45, 5] : [0, 50]);
  });

  test('a web server restarts mid-run, and its watcher resumes', async () => {
    const redis = await startRedis();
    const { web, job, watcher, push, delivered } = await startPair(redis);
    push(5);
    await delivered();
    await web.runs.close();
    await new Promise((resolve) => web.server.close(resolve));
    push(5);
    await startLive({ store: redisStore({ url: redis.url }), secret: SECRET, port: web.port });
    await job.finish();
    expect(texts((await watcher.done).messages)).toEqual(range(10).map(String));
  });

  async function startPublisher(keepOpen) {
    const { url } = await startRedis();
    const limits = { lostAfter: 1500, stalledFor: 1500 };
    const web = await on(url, limits);
    const { id, token } = await web.runs.open();
    const { child } =
      startScript(`import { runScope } from 'scopebus'; import { createLiveRuns } from 'scopebus/live'; import { redisStore } from 'scopebus/redis';
      const runs = createLiveRuns({ store: redisStore({ url: '${url}' }), secret: '${SECRET}', limits: ${JSON.stringify(limits)} });
      await runScope({ sinks: [runs.sink('${id}', { keepOpen: ${keepOpen} })] }, () => new Promise((resolve) => process.stdin.resume().on('end', resolve)));`);
    const watcher = web.watch(token);
    const statuses = new Set();
    await watcher.until(({ status }) => status === 'running');
    watcher.subscribe(({ status }) => statuses.add(status));
    return { child, watcher, statuses, id, runs: web.runs, snapshot: () => web.runs.snapshot(id) };
  }

  test.for([
    [false, ['running', 'lost']],
    [true, ['running', 'stalled', 'lost']],
  ])('a silent publisher is alive, and a killed one is lost (keepOpen: %s)', async ([keepOpen, expected]) => {
    const { child, watcher, statuses } = await startPublisher(keepOpen);
    await sleep(2500);
    expect([...statuses]).toEqual(['running']);
    child.kill('SIGKILL');
    expect([(await watcher.done).scopes[0].status, [...statuses]]).toEqual(['unfinished', expected]);
  });

  test('a killed publisher is found lost while another process keeps adding to its run', async () => {
    const { child, watcher, runs, id } = await startPublisher(false);
    // Each scope ends before its batch leaves, so no batch has a lease and none looks for dead publishers.
    const add = () => runScopeSync({ sinks: [runs.sink(id, { keepOpen: true })] }, (scope) => scope.info('x'));
    const timer = setInterval(add, 20);
    onTestFinished(() => clearInterval(timer));
    await watcher.until(({ messages }) => messages.length > 30);
    child.kill('SIGKILL');
    expect((await watcher.done).status).toBe('lost');
  });

  test('a publisher that was only frozen sets a lost run right', async () => {
    const { child, watcher, snapshot } = await startPublisher(false);
    child.kill('SIGSTOP');
    expect((await watcher.done).status).toBe('lost');
    child.kill('SIGCONT');
    await expect.poll(snapshot).toMatchObject({ status: 'running', scopes: [{ status: 'running' }] });
    child.stdin.end();
    await expect.poll(snapshot).toMatchObject({ status: 'succeeded' });
  });

  test('with no Redis at all, calls fail with the cause, and close() returns', async () => {
    configure({ flushTimeout: 50 });
    const { runs } = await on(`redis://127.0.0.1:${await freePort()}`);
    await expect(runs.open()).rejects.toThrow(/Redis is not reachable \(connect ECONNREFUSED/);
    const job = startJob(runs, 'some-run');
    job.scope.info('x');
    await job.finish();
    await runs.close();
    expect(countOf('dropped')).toBe(1);
  });
});
