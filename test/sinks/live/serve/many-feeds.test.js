import { flush } from 'scopebus';
import { postgresStore } from 'scopebus/postgres';
import { redisStore } from 'scopebus/redis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { gate, needs, range } from '../../../support/basics.js';
import { feedOf } from '../../../support/finding-contract.js';
import { SECRET, startJob, startLive } from '../../../support/live.js';
import { startProxy } from '../../../support/net.js';
import { startPostgres } from '../../../support/postgres.js';
import { startRedis } from '../../../support/redis.js';
import { hasRelease, released } from '../../../support/released.js';

const names = ({ runs }) => runs.map(({ name }) => name);
const statuses = ({ runs }) => runs.map(({ status }) => status);
const ACTIVE = ['pending', 'running', 'stalled'];
const on = (store, limits) => startLive({ store, secret: SECRET, limits });

/** The same store, which notes its reads. While `held` is a promise, lists wait for it. */
function observed(store) {
  const [open] = Object.getOwnPropertySymbols(store);
  const seen = { list: 0, inspect: 0, subscribeToListings: 0, held: undefined };
  const observe = (host) => {
    const inner = store[open](host);
    for (const name of ['list', 'inspect', 'subscribeToListings']) {
      const call = inner[name].bind(inner);
      inner[name] = (...args) => {
        seen[name]++;
        return name === 'list' && seen.held ? seen.held.then(() => call(...args)) : call(...args);
      };
    }
    return inner;
  };
  return { seen, store: { ...store, [open]: observe } };
}

const feedsOf = ({ runs, url }, count, options) =>
  range(count).map((n) => feedOf(url, runs.feedToken({ tags: [`user:${n}`] }), options));
const loaded = (feeds) => Promise.all(feeds.map((feed) => feed.loaded()));

/** `newStore` resolves to the port of an empty store, and to a function that connects to it through a port. */
function manyFeeds(newStore) {
  test('idle feeds cost the store nothing each', async () => {
    const { port, at } = await newStore();
    const { store, seen } = observed(at(port));
    const web = await on(store, { lostAfter: 1200 });
    for (const n of range(60)) await (await web.runs.start({ tags: [`user:${n}`] }, () => {})).done;
    await loaded(feedsOf(web, 60));
    const checks = (count) => {
      const goal = seen.subscribeToListings + count;
      return expect.poll(() => seen.subscribeToListings, { timeout: 10_000 }).toBeGreaterThanOrEqual(goal);
    };
    await checks(2);
    const before = { ...seen };
    await checks(4);
    const reads = seen.list + seen.inspect - before.list - before.inspect;
    expect(reads).toBeLessThanOrEqual(5 * (seen.subscribeToListings - before.subscribeToListings + 1));
  });

  test('runs that another process opens and ends show in their feeds with no read', async () => {
    const { port, at } = await newStore();
    const { store, seen } = observed(at(port));
    const [web, worker] = [await on(store, { lostAfter: 40_000 }), await on(at(port))];
    const feeds = feedsOf(web, 30, { status: ACTIVE });
    await loaded(feeds);
    const opened = await Promise.all(range(30).map((n) => worker.runs.open({ name: `${n}`, tags: [`user:${n}`] })));
    await Promise.all(feeds.map((feed, n) => feed.shows([`${n}`])));
    await Promise.all(opened.map(({ id }) => worker.runs.end(id, 'succeeded')));
    await Promise.all(feeds.map((feed) => feed.shows([])));
    expect(seen.list).toBe(30);
  });

  test('feeds that connect at once read four at a time, and hold up neither a job nor its watcher', async () => {
    const { port, at } = await newStore();
    const { store, seen } = observed(at(port));
    const web = await on(store);
    seen.held = gate();
    const feeds = range(40).map((n) => feedOf(`${web.url}?${n}`, web.runs.feedToken({ tags: ['a'] })));
    await expect.poll(() => web.runs.stats().watchers).toBe(40);
    const { token } = await web.runs.start({ name: 'job', tags: ['a'] }, () => {});
    expect([(await web.watch(token, { url: `${web.url}?0` }).done).status, seen.list]).toEqual(['succeeded', 4]);
    seen.held.open();
    await Promise.all(feeds.map((feed) => feed.shows(['succeeded'], statuses)));
  });

  test('dead runs are found behind 150 running ones, by a list and by feeds', async () => {
    const { port, at } = await newStore();
    const proxy = await startProxy(port);
    const [web, doomed] = [await on(at(port), { lostAfter: 2000 }), await on(at(proxy.port), { lostAfter: 2000 })];
    const healthy = await on(at(port));
    const begin = async ({ runs }, name, tags) => startJob(runs, (await runs.open({ name, tags })).id);
    const jobs = [];
    for (const n of range(3)) jobs.push(await begin(doomed, `dead ${n}`, [`user:${n}`]));
    jobs.push(...(await Promise.all(range(150).map(() => begin(healthy, 'alive')))));
    await flush();
    const [shown] = feedsOf(web, 40);
    const lost = feedOf(web.url, web.runs.feedToken({ tags: ['user:1'] }), { status: 'lost' });
    await Promise.all([shown.shows(['running'], statuses), lost.loaded()]);
    proxy.refusing = true;
    proxy.cut();
    await expect.poll(() => statuses(shown.getSnapshot()), { timeout: 10_000 }).toEqual(['lost']);
    await lost.shows(['dead 1']);
    // Each lease has its own time of renewal, so the third may outlast the other two.
    const listed = () => web.runs.list({ status: 'lost' }).then((page) => [names(page), page.next]);
    await expect.poll(listed).toEqual([['dead 2', 'dead 1', 'dead 0'], undefined]);
    proxy.refusing = false;
    await Promise.all(jobs.map(({ finish }) => finish()));
  });

  test('what is announced while the connection to the store is broken is made good in every feed', async () => {
    const { port, at, forget } = await newStore();
    const proxy = await startProxy(port);
    const [web, worker] = [await on(at(proxy.port), { lostAfter: 8000 }), await on(at(port))];
    const feeds = feedsOf(web, 100);
    await loaded(feeds);
    proxy.refusing = true;
    proxy.cut();
    await Promise.all(range(100).map((n) => worker.runs.open({ name: 'missed', tags: [`user:${n}`] })));
    await forget?.();
    proxy.refusing = false;
    await expect.poll(() => feeds.flatMap((feed) => names(feed.getSnapshot())), { timeout: 10_000 }).toHaveLength(100);
  });
}

describe.runIf(needs('postgres'))('on Postgres', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres.remove());

  manyFeeds(() => {
    const schema = postgres.newSchema();
    return {
      port: postgres.port,
      at: (port) => postgresStore({ url: postgres.url.replace(postgres.port, port), schema }),
      forget: () => postgres.query(`DELETE FROM ${schema}.scopebus_changes`),
    };
  });
});

describe.runIf(needs('redis-server'))('on Redis', () => {
  const at = (port) => redisStore({ url: `redis://127.0.0.1:${port}` });
  manyFeeds(async () => ({ port: (await startRedis()).port, at }));

  async function openMany(runs, count, options, outcome) {
    for (let left = count; left > 0; left -= 500) {
      const opened = await Promise.all(range(Math.min(left, 500)).map(() => runs.open(options)));
      if (outcome) await Promise.all(opened.map(({ id }) => runs.end(id, outcome)));
    }
  }

  async function commandsOf(redis, work) {
    await redis.call('CONFIG', 'RESETSTAT');
    await work();
    const stats = await redis.call('INFO', 'commandstats');
    return [...stats.matchAll(/:calls=(\d+)/g)].reduce((sum, [, calls]) => sum + Number(calls), 0);
  }

  test('a list of active runs takes the same commands over 300 ended runs as over 3,000', async () => {
    const redis = await startRedis();
    const { runs } = await on(at(redis.port));
    await runs.open({ name: 'active' });
    const list = async () => expect(names(await runs.list({ status: ACTIVE }))).toEqual(['active']);
    await list();
    const costs = [];
    for (const count of [300, 2700]) {
      await openMany(runs, count, {}, 'succeeded');
      await expect.poll(() => redis.call('ZCARD', 'scopebus:{index}:open')).toBe(1);
      costs.push(await commandsOf(redis, list));
    }
    expect(costs[1]).toBe(costs[0]);
    expect(costs[0]).toBeLessThan(20);
  });

  test('a run is in the index when it is announced', async () => {
    const redis = await startRedis();
    const { runs } = await on(at(redis.port));
    await runs.open();
    const commands = [];
    const monitor = await redis.client().monitor();
    onTestFinished(() => monitor.disconnect());
    monitor.on(
      'monitor',
      (_, [name, , text]) => (name === 'ZADD' || (name === 'PUBLISH' && text)) && commands.push(name),
    );
    await runs.open({ tags: ['a'] });
    await expect.poll(() => commands).toEqual([...Array(6).fill('ZADD'), 'PUBLISH']);
  });

  test("a cursor is never a stranger's id, though 10,500 runs of others have each of two tags", async () => {
    const { runs, url } = await on(at((await startRedis()).port));
    const mine = [];
    for (const name of ['first', 'second']) mine.push(await runs.open({ name, tags: ['a', 'b'] }));
    await Promise.all(['a', 'b'].map((tag) => openMany(runs, 10_500, { tags: [tag] })));
    const page = await runs.list({ tags: ['a', 'b'], limit: 1 });
    expect([names(page), page.next]).toEqual([['second'], mine[1].id]);
    const token = runs.feedToken({ tags: ['a', 'b'] });
    expect(await feedOf(url, token, { search: 'nothing' }).loaded()).toMatchObject({ runs: [], hasNext: false });
  }, 60_000);

  test('a Redis that is full still lists by status', async () => {
    const redis = await startRedis();
    const { runs } = await on(at(redis.port));
    await runs.open({ name: 'unfiled' });
    await redis.call('DEL', 'scopebus:{index}:open', 'scopebus:{index}:open:terms');
    await redis.call('CONFIG', 'SET', 'maxmemory', '1');
    expect(names(await runs.list({ status: 'pending' }))).toEqual(['unfiled']);
  });

  test.runIf(hasRelease)('a release with no index by status shares its lists with this one', async () => {
    const redis = await startRedis();
    const [live, stores] = await Promise.all(
      ['scopebus/live', 'scopebus/redis'].map((name) => import(released(name, 'fbfde66'))),
    );
    const old = live.createLiveRuns({ store: stores.redisStore({ url: redis.url }), secret: SECRET });
    onTestFinished(() => old.close());
    const waiting = await old.open({ name: 'old waiting', tags: ['a'] });
    await openMany(old, 1, { name: 'old failed' }, 'failed');
    await openMany(old, 1200, {}, 'succeeded');
    const { runs, url } = await on(at(redis.port));
    const feed = feedOf(url, runs.feedToken({ all: true }), { status: ACTIVE });
    const fresh = await runs.open({ name: 'new', tags: ['a'] });
    await feed.shows(['new', 'old waiting']);
    expect(await commandsOf(redis, () => runs.list({ status: ACTIVE }))).toBeLessThan(20);
    await Promise.all([old.end(fresh.id, 'failed'), runs.end(waiting.id, 'failed')]);
    await old.open({ name: 'old later' });
    await feed.shows(['old later']);
    for (const each of [runs, old, runs]) {
      expect(names(await each.list({ status: 'failed' }))).toEqual(['new', 'old failed', 'old waiting']);
      expect(names(await each.list({ status: 'failed', tags: ['a'] }))).toEqual(['new', 'old waiting']);
      expect(names(await each.list({ status: ACTIVE }))).toEqual(['old later']);
    }
  });
});
