import { flush } from 'scopebus';
import { redisStore } from 'scopebus/redis';
import { describe, expect, test } from 'vitest';
import { needs, range, texts } from '../../../../support/basics.js';
import { SECRET, startJob, startLive } from '../../../../support/live.js';
import { freePort } from '../../../../support/net.js';
import { startRedis } from '../../../../support/redis.js';

async function startJobs(redis, count) {
  const { runs } = await startLive({ store: redisStore({ url: redis.url }), secret: SECRET });
  const ids = await Promise.all(range(count).map(async () => (await runs.open()).id));
  const jobs = ids.map((id) => startJob(runs, id));
  await flush();
  const push = (text) => jobs.map(({ scope }, n) => scope.info(`${text}${n}`));
  const stored = async (n) => texts((await runs.snapshot(ids[n])).messages);
  return { ids, push, stored, finish: () => Promise.all(jobs.map((job) => job.finish())) };
}

describe.runIf(needs('redis-server'))('commits that share a call', () => {
  test('each run gets its own text, whatever that holds', async () => {
    const redis = await startRedis();
    const { push, stored, finish } = await startJobs(redis, 70);
    await redis.call('CONFIG', 'RESETSTAT');
    push('\0 é 漢\n');
    await flush();
    expect(Number(/evalsha:calls=(\d+)/.exec(await redis.call('INFO', 'commandstats'))[1])).toBeLessThan(10);
    for (const n of range(70)) expect(await stored(n)).toEqual([`\0 é 漢\n${n}`]);
    await finish();
  });

  test('a run whose key is broken holds up no other, and goes on once it is mended', async () => {
    const redis = await startRedis();
    const { ids, push, stored, finish } = await startJobs(redis, 3);
    const log = `scopebus:{${ids[1]}}:log`;
    await redis.call('SET', log, 'not a stream');
    push('a');
    await expect.poll(() => Promise.all([stored(0), stored(2)])).toEqual([['a0'], ['a2']]);
    await redis.call('DEL', log);
    await finish();
    expect(await stored(1)).toEqual(['a1']);
  });

  test('a listener that comes while listings are left out gets the very next one', async () => {
    const redis = await startRedis();
    const { ids, push, finish } = await startJobs(redis, 3);
    push('a');
    await flush();
    const heard = [];
    const listener = redis.client().on('message', (_, text) => text && heard.push(JSON.parse(text).summary));
    await listener.subscribe('scopebus:listings');
    push('b');
    const counts = () => heard.map(({ id, counts }) => `${id} ${counts.info}`).sort();
    await expect.poll(counts).toEqual(ids.map((id) => `${id} 2`).sort());
    await finish();
  });

  test('a plain client of a server that has slots falls back to a call for each run', async () => {
    const redis = await startRedis(['--cluster-enabled', 'yes', '--cluster-port', `${await freePort()}`]);
    await redis.call('CLUSTER', 'ADDSLOTSRANGE', 0, 16_383);
    await expect.poll(() => redis.call('CLUSTER', 'INFO'), { timeout: 10_000 }).toMatch(/cluster_state:ok/);
    const { push, stored, finish } = await startJobs(redis, 5);
    push('a');
    await finish();
    for (const n of range(5)) expect(await stored(n)).toEqual([`a${n}`]);
  });
});
