import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { Redis } from 'ioredis';
import { CurrentScope, flush, runScope } from 'scopebus';
import { redisStore } from 'scopebus/redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { needs, range, texts } from '../../../../support/basics.js';
import { rawClient, SECRET, startJob, startLive, watch } from '../../../../support/live.js';
import { freePort, listen, startProxy } from '../../../../support/net.js';
import { problems } from '../../../../support/problems.js';
import { startRedis } from '../../../../support/redis.js';
import { hasRelease, RELEASES, released } from '../../../../support/released.js';

const urlOf = ({ port }) => `redis://127.0.0.1:${port}`;
const on = (server, options) => startLive({ store: redisStore({ url: urlOf(server) }), secret: SECRET, ...options });
const lossReported = () => problems.some(({ message }) => message.includes('The store lost part of run'));
const reachable = ({ runs }) => expect.poll(() => runs.snapshot('none').then(() => true)).toBe(true);

/** One call of a kept-open run. */
const call = ({ runs }, id, ...messages) =>
  runScope({ sinks: [runs.sink(id, { keepOpen: true })] }, () => messages.map((text) => CurrentScope.info(text)));

describe.runIf(needs('redis-server'))('when Redis goes back three messages', () => {
  /** Redis comes back with a1 to a3, and without b1 to b3. The watcher has all six, and is kept out until `admit`. */
  async function goBack() {
    const redis = await startRedis();
    const [web, a, b] = [await on(redis), await on(redis), await on(redis)];
    const { id, token } = await web.runs.open();
    const door = await startProxy(web.port);
    const watcher = watch(door.url, token);
    await call(a, id, 'a1', 'a2', 'a3');
    await redis.call('SAVE');
    await call(b, id, 'b1', 'b2', 'b3');
    await watcher.until(({ messages }) => messages.length === 6);
    door.refusing = true;
    door.cut();
    await watcher.until(({ connection }) => connection === 'reconnecting');
    await redis.restart();
    for (const live of [web, a, b]) await reachable(live);
    const admit = () => {
      door.refusing = false;
      return watcher.opened();
    };
    return { redis, web, a, b, id, token, watcher, admit };
  }

  test.for(['a b watcher', 'b a watcher', 'watcher a b', 'a watcher b', 'a watcher', 'watcher a', 'new watcher'])(
    'the loss is counted once, and later messages arrive, when they come back in the order: %s',
    async (order) => {
      const { redis, web, a, b, id, watcher, admit } = await goBack();
      const later = [];
      for (const name of order.split(' ')) {
        if (name === 'watcher') await admit();
        else await call({ a, b }[name] ?? (await on(redis)), id, later[later.push(`${name} again`) - 1]);
      }
      await web.runs.end(id);
      const [seen, stored] = [await watcher.done, await web.runs.snapshot(id)];
      expect([texts(stored.messages), stored.missed, lossReported()]).toEqual([['a1', 'a2', 'a3', ...later], 3, true]);
      expect([texts(seen.messages).slice(-later.length), seen.messages.length + seen.missed]).toEqual([
        later,
        6 + later.length,
      ]);
    },
  );

  test('a made-up cursor changes nothing without a restart, and after one cannot push history out', async () => {
    const { web, id, token } = await goBack();
    const claim = async (run, epoch) => {
      const { frames } = await rawClient(web.url, { token: run.token, epoch, position: 1e12 });
      await expect.poll(() => frames.length).toBeGreaterThan(0);
      return JSON.parse(frames[0]).epoch;
    };
    const whole = await web.runs.open();
    await claim(whole, await claim(whole, 'other'));
    expect((await web.runs.snapshot(whole.id)).missed).toBe(0);
    for (const n of range(5)) await claim({ token }, `other ${n}`);
    expect(await web.runs.snapshot(id)).toMatchObject({ missed: 10_000, messages: { length: 3 } });
  });

  test.for(['watcher', 'publisher'])(
    'a batch that lost its answer too counts once, with the %s back first',
    async (first) => {
      const redis = await startRedis();
      const [webLine, line] = [await startProxy(redis.port), await startProxy(redis.port)];
      const limits = { lostAfter: 4000 };
      const [web, worker] = [await on(webLine, { limits }), await on(line, { limits })];
      const { id, token } = await web.runs.open();
      const job = startJob(worker.runs, id);
      const watcher = web.watch(token);
      await flush();
      await redis.call('SAVE');
      line.dropAnswers();
      for (const n of range(3)) job.scope.info(`${n}`);
      await watcher.until(({ messages }) => messages.length === 3);
      const held = first === 'watcher' ? line : webLine;
      held.refusing = true;
      await redis.restart();
      line.cut();
      await expect.poll(() => redis.call('HGET', `scopebus:{${id}}:run`, 'record')).toContain('"position":3');
      held.refusing = false;
      job.scope.info('3');
      await job.finish();
      const { messages, missed } = await watcher.done;
      expect([texts(messages), missed]).toEqual([['0', '1', '2', '3'], 0]);
    },
  );
});

describe.runIf(needs('redis-server'))('Redis in production', () => {
  test('Redis and the web server restart together while the worker is quiet: the watcher gets the outcome', async () => {
    const redis = await startRedis();
    const [web, worker] = [await on(redis), await on(redis)];
    const { id, token } = await web.runs.open();
    const door = await startProxy(web.port);
    const job = startJob(worker.runs, id);
    const watcher = watch(door.url, token);
    await watcher.until(({ status }) => status === 'running');
    await flush();
    // The old server still listens, and would leave an early attempt unanswered.
    door.refusing = true;
    await web.runs.close();
    await redis.restart({ empty: true });
    door.targetPort = (await on(redis)).port;
    door.refusing = false;
    await watcher.until(({ error }) => error === 'store unavailable' || error === 'unknown run');
    await job.finish();
    expect(await watcher.done).toMatchObject({ status: 'succeeded', error: undefined });
  });

  test('an answer is lost while twenty others publish and update the state: the message comes once', async () => {
    const redis = await startRedis();
    const line = await startProxy(redis.port);
    const [worker, ...others] = await Promise.all([line, ...range(20).map(() => redis)].map((server) => on(server)));
    const { id } = await worker.runs.open();
    const job = startJob(worker.runs, id);
    await flush();
    line.dropAnswers();
    job.scope.info('once');
    await expect.poll(async () => (await others[0].runs.snapshot(id)).messages.length).toBe(1);
    for (const other of others) await Promise.all([call(other, id, 'other'), other.runs.updateState(id, () => 1)]);
    line.cut();
    await job.finish();
    expect(texts((await others[0].runs.snapshot(id)).messages)).toEqual(['once', ...others.map(() => 'other')]);
  });

  test.for(['url', 'client'])('after a failover, a store made from a %s leaves the READONLY server', async (kind) => {
    const old = await startRedis(['--repl-diskless-sync-delay', '0']);
    const next = await startRedis(['--replicaof', '127.0.0.1', `${old.port}`]);
    const address = await startProxy(old.port);
    const client = new Redis(urlOf(address)).on('error', () => {});
    onTestFinished(() => client.disconnect());
    const start = () => on(address, kind === 'client' ? { store: redisStore({ client }) } : {});
    const [web, worker] = [await start(), await start()];
    const { id, token } = await web.runs.open();
    const job = startJob(worker.runs, id);
    const watcher = web.watch(token);
    await (job.scope.info('before') ?? flush());
    await expect.poll(() => next.call('XLEN', `scopebus:{${id}}:log`)).toBe(1);
    await next.call('REPLICAOF', 'NO', 'ONE');
    await old.call('REPLICAOF', '127.0.0.1', await freePort());
    address.targetPort = next.port;
    job.scope.info('after');
    await job.finish();
    await expect.poll(() => web.runs.snapshot(id)).toMatchObject({ status: 'succeeded' });
    expect(texts((await web.watch(token).done).messages)).toEqual(['before', 'after']);
    expect([texts(watcher.getSnapshot().messages)[0], await client.role()]).toMatchObject(['before', { 0: 'slave' }]);
  });

  test.for(['log', 'run'])('history goes on after only the %s key is evicted', async (key) => {
    const redis = await startRedis();
    const { runs } = await on(redis, { limits: { historyBytes: 4000 } });
    const { id } = await runs.open();
    const job = startJob(runs, id);
    for (const _ of range(20)) await (job.scope.info('x'.repeat(300)) ?? flush());
    await redis.call('DEL', `scopebus:{${id}}:${key}`);
    for (const _ of range(5)) await (job.scope.info('y'.repeat(400)) ?? flush());
    await job.finish();
    expect(await runs.snapshot(id)).toMatchObject({ status: 'succeeded', missed: 20, messages: { length: 5 } });
  });

  test('at maxmemory, open rejects and says why, and runs can still be read', async () => {
    const redis = await startRedis();
    const { runs } = await on(redis);
    const { id } = await runs.open();
    await redis.call('CONFIG', 'SET', 'maxmemory', 1);
    await expect(runs.open()).rejects.toThrow(/OOM.*maxmemory/);
    expect([(await runs.snapshot(id)).status, (await redis.call('KEYS', '*:run')).length]).toEqual(['pending', 1]);
  });

  test.for([
    ['as it is', []],
    ['without INFO', ['-info']],
  ])("the docs' ACL line is enough, %s", async ([, less]) => {
    const redis = await startRedis();
    const page = readFileSync(new URL('../../../../../docs/guides/deployment.md', import.meta.url), 'utf8');
    await redis.call(...page.match(/`(ACL SETUSER .*?)`/)[1].split(' '), ...less);
    const store = redisStore({ url: `redis://scopebus:PASSWORD@127.0.0.1:${redis.port}` });
    const start = () => on(redis, { store, limits: { history: 2 } });
    const [web, worker] = [await start(), await start()];
    const { id, token } = await web.runs.open({ cancel: true });
    const job = startJob(worker.runs, id);
    const watcher = web.watch(token);
    await watcher.opened();
    for (const n of range(5)) await (job.scope.info(`${n}`) ?? flush());
    watcher.cancel();
    await expect.poll(() => job.scope.signal.aborted).toBe(true);
    await job.finish();
    expect(await watcher.done).toMatchObject({ status: 'cancelled', messages: { length: 5 } });
    expect([(await web.runs.snapshot(id)).missed, problems]).toEqual([3, []]);
    await expect.poll(() => redis.call('PUBSUB', 'CHANNELS')).toEqual(['scopebus:cancel']);
    if (less.length === 0) expect(await redis.call('ACL', 'LOG')).toEqual([]);
  });

  test.runIf(hasRelease).for(RELEASES)(
    'publishers, servers and clients of release %s work beside new ones, across a restart',
    async (commit) => {
      const [live, store, client] = await Promise.all(
        ['live', 'redis', 'client'].map((name) => import(released(`scopebus/${name}`, commit))),
      );
      const redis = await startRedis();
      const server = createServer();
      const old = {
        runs: live.createLiveRuns({ server, store: store.redisStore({ url: redis.url }), secret: SECRET }),
      };
      onTestFinished(() => old.runs.close());
      const oldUrl = `ws://127.0.0.1:${await listen(server)}/scopebus`;
      const fresh = await on(redis);
      const { id, token } = await old.runs.open();
      const watchers = [oldUrl, fresh.url].flatMap((url) => [
        watch(url, token),
        client.watchRun({ url, token, WebSocket }),
      ]);
      onTestFinished(() => watchers.forEach((watcher) => void watcher.close()));
      for (const n of range(6)) {
        await call(n % 2 ? old : fresh, id, `${n}`);
        if (n !== 1) continue;
        await redis.call('SAVE');
        await redis.restart();
        for (const each of [old, fresh]) await reachable(each);
      }
      await old.runs.end(id);
      for (const { done } of watchers)
        expect(await done).toMatchObject({
          status: 'succeeded',
          missed: 0,
          messages: range(6).map((n) => ({ text: `${n}` })),
        });
    },
  );
});
