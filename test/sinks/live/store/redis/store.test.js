import { readFileSync } from 'node:fs';
import { CurrentScope, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { redisStore } from 'scopebus/redis';
import { describe, expect, test } from 'vitest';
import { aborted, needs, range, texts } from '../../../../support/basics.js';
import { startScript } from '../../../../support/child.js';
import { SECRET, startJob, startLive } from '../../../../support/live.js';
import { problems } from '../../../../support/problems.js';
import { startRedis } from '../../../../support/redis.js';
import { storeContract } from '../../../../support/store-contract.js';

const on = (options) => ({ store: redisStore(options), secret: SECRET });

describe.runIf(needs('redis-server'))('on Redis', () => {
  storeContract(async () => on({ url: (await startRedis()).url }));

  test('50 concurrent updates from each of two processes lose nothing', async () => {
    const { url } = await startRedis();
    const { runs } = await startLive(on({ url }));
    const { id } = await runs.open();
    const children = ['a', 'b'].map((name) =>
      startScript(`import { once } from 'node:events'; import { createLiveRuns } from 'scopebus/live'; import { redisStore } from 'scopebus/redis';
        const runs = createLiveRuns({ store: redisStore({ url: '${url}' }), secret: '${SECRET}' });
        await runs.snapshot('${id}');
        console.log('ready');
        await once(process.stdin.resume(), 'end');
        await Promise.all(Array.from({ length: 50 }, (_, n) => runs.updateState('${id}', (list = []) => [...list, '${name}' + n])));
        await runs.close();`),
    );
    for (const { printed } of children) await printed(/ready/);
    for (const { child } of children) child.stdin.end();
    for (const { ended } of children) expect(await ended).toMatchObject({ code: 0, stderr: '' });
    expect((await runs.updateState(id, (list) => list)).sort()).toEqual(
      range(50)
        .flatMap((n) => [`a${n}`, `b${n}`])
        .sort(),
    );
  });

  test('two publishers at once keep each one’s order, and a cancel reaches both', async () => {
    const { url } = await startRedis();
    const [a, b, web] = [await startLive(on({ url })), await startLive(on({ url })), await startLive(on({ url }))];
    const { id, token } = await web.runs.open({ cancel: true });
    const watcher = web.watch(token);
    const publish = ({ runs }, name) =>
      runScope({ sinks: [runs.sink(id, { keepOpen: true })] }, async () => {
        for (const n of range(40)) await (CurrentScope.info(`${name}${n}`) ?? runs.snapshot(id));
        await aborted(CurrentScope.signal);
      });
    const jobs = [publish(a, 'a'), publish(b, 'b')];
    await watcher.until(({ messages }) => messages.length === 80);
    watcher.cancel();
    await Promise.all(jobs);
    const { status, messages } = await watcher.done;
    expect(status).toBe('cancelled');
    for (const name of 'ab')
      expect(texts(messages).filter((text) => text[0] === name)).toEqual(range(40).map((n) => name + n));
  });

  test('connections do not grow with runs or watchers, and every key has the prefix, a slot tag and an expiry', async () => {
    const redis = await startRedis();
    const { runs, watch } = await startLive(on({ url: redis.url, prefix: 'app:' }));
    const admin = redis.client();
    const watchers = await Promise.all(
      range(40).map(async () => {
        const { id, token } = await runs.open();
        await runScope({ sinks: [runs.sink(id, { keepOpen: true })] }, () => CurrentScope.info('x'));
        return watch(token);
      }),
    );
    for (const watcher of watchers) await watcher.opened();
    expect((await admin.client('LIST')).trim().split('\n')).toHaveLength(3);
    const keys = await admin.keys('*');
    expect([keys.length, keys.every((key) => /^app:\{[\w-]+\}:(run|log|(all|open)(:terms)?)$/.test(key))]).toEqual([
      84,
      true,
    ]);
    expect(Math.min(...(await Promise.all(keys.map((key) => admin.ttl(key)))))).toBeGreaterThan(3000);
    for (const watcher of watchers) watcher.close();
    await expect.poll(() => admin.pubsub('CHANNELS')).toEqual(['app:cancel']);
  });

  test("the user's own client works, even a lazy one with a key prefix, and stays open", async () => {
    const client = (await startRedis()).client({ lazyConnect: true, keyPrefix: 'theirs:' });
    const { runs, watch } = await startLive(on({ client }));
    const { id, token } = await runs.open();
    const watcher = watch(token);
    await watcher.opened();
    await startJob(runs, id).finish();
    expect((await watcher.done).status).toBe('succeeded');
    await runs.close();
    expect(await client.ping()).toBe('PONG');
  });

  describe('the stored format', () => {
    const fixture = JSON.parse(readFileSync(new URL('../../../../fixtures/run-v1.json', import.meta.url), 'utf8'));

    async function restore(change = {}) {
      const redis = await startRedis();
      const admin = redis.client();
      await admin.hset(`scopebus:{${fixture.id}}:run`, {
        ...fixture.run,
        record: JSON.stringify({ ...fixture.run.record, ...change }),
      });
      for (const [entry, fields] of fixture.log) await admin.xadd(`scopebus:{${fixture.id}}:log`, entry, ...fields);
      return startLive({ ...on({ url: redis.url }), secret: fixture.secret });
    }

    test('a run and a token of version 1 open whole, and the run can go on', async () => {
      const { runs, watch } = await restore();
      expect(await runs.snapshot(fixture.id)).toEqual(fixture.snapshot);
      expect(await runs.updateState(fixture.id, (state) => state)).toEqual({ page: 2 });
      await runScope({ sinks: [runs.sink(fixture.id)] }, () => CurrentScope.info('more'));
      expect(texts((await watch(fixture.token).done).messages)).toEqual([...texts(fixture.snapshot.messages), 'more']);
    });

    test('a newer version gets a clear error, and is left untouched', async () => {
      const { runs } = await restore({ v: 2 });
      await runScope({ sinks: [runs.sink(fixture.id)] }, () => CurrentScope.info('x'));
      expect(problems[0].message).toMatch(/format version 2/);
      await expect(runs.snapshot(fixture.id)).rejects.toThrow(
        /format version 2, and this release reads version 1; upgrade scopebus/,
      );
    });
  });
});

test('bad options throw', () => {
  expect(() => redisStore({})).toThrow(/either a url or a client/);
  expect(() => redisStore({ url: 'localhost:6379' })).toThrow(/starts with redis:/);
  expect(() => redisStore({ url: 'redis://127.0.0.1', prefix: '{a}' })).toThrow(/without braces/);
  expect(() => createLiveRuns({ store: redisStore({ url: 'redis://127.0.0.1' }) })).toThrow(/needs a secret/);
});
