import { readFileSync } from 'node:fs';
import { Cluster } from 'ioredis';
import { CurrentScope, flush, runScope } from 'scopebus';
import { redisStore } from 'scopebus/redis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { aborted, needs, range, texts } from '../../../../support/basics.js';
import { SECRET, startJob, startLive } from '../../../../support/live.js';
import { problems } from '../../../../support/problems.js';
import { startCluster } from '../../../../support/redis.js';
import { storeContract } from '../../../../support/store-contract.js';

describe.runIf(needs('redis-server'))('on a Cluster of three', () => {
  const cleanUps = [];
  let cluster;
  beforeAll(async () => {
    cluster = await startCluster({ cleanUp: (step) => cleanUps.push(step) });
  });
  afterAll(() => Promise.all(cleanUps.map((step) => step())));

  function on(options, prefix) {
    const client = new Cluster(cluster.seeds, options).on('error', () => {});
    onTestFinished(() => client.disconnect());
    return { store: redisStore({ client, prefix }), secret: SECRET };
  }

  // A prefix of its own gives each test an empty store.
  let stores = 0;
  storeContract(() => on(undefined, `store${stores++}:`));

  test('notices and cancels cross processes, whichever node holds the run', async () => {
    const limits = { lostAfter: 600_000 };
    const [web, worker] = [await startLive({ ...on(), limits }), await startLive({ ...on(), limits })];
    for (const n of range(20)) {
      const { id, token } = await web.runs.open({ cancel: true });
      const watcher = web.watch(token);
      await watcher.opened();
      const job = runScope(
        { sinks: [worker.runs.sink(id)] },
        () => CurrentScope.info(`${n}`) ?? aborted(CurrentScope.signal),
      );
      await watcher.until(({ messages }) => messages.length === 1);
      watcher.cancel();
      await job;
      expect(await watcher.done).toMatchObject({ status: 'cancelled', messages: [{ text: `${n}` }] });
    }
    expect(problems).toEqual([]);
  });

  test("the docs' ACL line is enough, with its additions for a Cluster", async () => {
    const page = readFileSync(new URL('../../../../../docs/guides/deployment.md', import.meta.url), 'utf8');
    const rule = [/`(ACL SETUSER .*?)`/, /`([^`]*)` for a Cluster/].flatMap((part) => page.match(part)[1].split(' '));
    for (const node of cluster.nodes) await node.call(...rule);
    const { runs, watch } = await startLive(on({ redisOptions: { username: 'scopebus', password: 'PASSWORD' } }));
    const { id, token } = await runs.open();
    const watcher = watch(token);
    await watcher.opened();
    await runScope({ sinks: [runs.sink(id)] }, () => CurrentScope.info('x'));
    expect([texts((await watcher.done).messages), problems]).toEqual([['x'], []]);
  });

  test.for([
    ['empty', true, 6],
    ['from a snapshot', false, 3],
  ])('one node restarts %s, while the job is quiet', async ([, empty, lost]) => {
    const limits = { lostAfter: 6000 };
    const [web, worker] = [await startLive({ ...on(), limits }), await startLive({ ...on(), limits })];
    const { id, token } = await web.runs.open();
    const node = await cluster.nodeOf(id);
    const job = startJob(worker.runs, id);
    const watcher = web.watch(token);
    for (const n of range(6)) {
      await (job.scope.info(`${n}`) ?? flush());
      if (n === 2) await node.call('SAVE');
    }
    await watcher.until(({ messages }) => messages.length === 6);
    await node.restart({ empty });
    const newcomer = web.watch(token);
    await cluster.healthy();
    await newcomer.opened();
    job.scope.info('6');
    await job.finish();
    const [seen, late] = [await watcher.done, await newcomer.done];
    expect([seen.status, texts(seen.messages)]).toEqual(['succeeded', range(7).map(String)]);
    expect([late.status, late.missed, late.messages.length]).toEqual(['succeeded', lost, 7 - lost]);
  });

  test("with scaleReads: 'slave', a replica that lags is never asked", async () => {
    const [primary] = cluster.nodes;
    const replica = await cluster.addReplica(primary);
    const { runs, watch } = await startLive(on({ scaleReads: 'slave' }));
    await runs.open();
    // It still serves reads, but applies nothing more.
    await replica.call('CLIENT', 'PAUSE', 20_000, 'WRITE');
    let run;
    do run = await runs.open();
    while ((await cluster.nodeOf(run.id)) !== primary);
    await runScope({ sinks: [runs.sink(run.id)] }, () => CurrentScope.info('kept'));
    expect(await watch(run.token).done).toMatchObject({ status: 'succeeded', messages: [{ text: 'kept' }] });
    expect(problems).toEqual([]);
  });
});
