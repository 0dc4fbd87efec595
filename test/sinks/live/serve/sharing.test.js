import { once } from 'node:events';
import { CurrentScope, runScope } from 'scopebus';
import { describe, expect, test } from 'vitest';
import { aborted, range, texts, tick } from '../../../support/basics.js';
import { rawClient, runPart, startJob, startLive } from '../../../support/live.js';
import { startProxy } from '../../../support/net.js';
import { TRANSPORTS } from '../../../support/transports.js';

const frame = (fields) => JSON.stringify({ v: 1, ...fields });

describe.for(TRANSPORTS)('over $name', ({ transport, startLive, watch, rawClient }) => {
  test('past the limit on connections the next is refused with a reason, and gets in once there is room', async () => {
    const { runs, watch } = await startLive({ limits: { connections: 1 } });
    const { token } = await runs.open();
    const first = watch(token);
    await first.opened();
    const second = watch(token);
    await second.until(({ error }) => error === 'too many connections');
    expect(runs.stats()).toEqual({ runs: 1, watchers: 1, dropped: 0, missed: 0 });
    first.close();
    await second.opened();
  });

  test('one token may use every seat, but gives one up to each other user', async () => {
    const { runs, watch } = await startLive({ limits: { connections: 300 } });
    const { id } = await runs.open();
    const crowd = range(300).map(() => watch(runs.token(id)));
    await Promise.all(crowd.map(({ opened }) => opened()));
    const others = await Promise.all(range(5).map(async () => watch((await runs.open()).token)));
    await Promise.all(others.map(({ opened }) => opened()));
    const open = () => crowd.filter(({ getSnapshot }) => getSnapshot().connection === 'open');
    await expect.poll(() => open().length).toBe(295);
    const errors = crowd.flatMap(({ getSnapshot }) => getSnapshot().error ?? []);
    expect(new Set(errors)).toEqual(new Set(['too many connections']));
  });

  test('with a list of origins, other pages are refused', async () => {
    const { runs, url } = await startLive({ origins: ['https://app.example'] });
    const { id, token } = await runs.open();
    await startJob(runs, id).finish();
    const reasonFor = async (origin) => (await (await rawClient(url, { token }, { origin })).closed).reason;
    const reasons = await Promise.all(
      ['https://app.example', undefined, 'https://app.example.evil.example', 'null'].map(reasonFor),
    );
    expect(reasons).toEqual(['run ended', 'run ended', 'origin not allowed', 'origin not allowed']);
  });

  test('300 watches share one connection, each gets its own run, and all come back after a cut', async () => {
    const { runs, port, server } = await startLive();
    const sockets = new Set();
    server.on(transport === 'http' ? 'request' : 'connection', (subject, response) => {
      sockets.add(subject);
      (response ?? subject).on('close', () => sockets.delete(subject));
    });
    const proxy = await startProxy(port);
    const opened = await Promise.all(range(300).map(() => runs.open()));
    const jobs = opened.map(({ id }) => startJob(runs, id));
    const watchers = opened.map(({ token }) => watch(proxy.url, token));
    const allHave = (count) =>
      expect.poll(() => watchers.every((one) => one.getSnapshot().messages.length === count)).toBe(true);
    for (const round of [1, 2]) {
      for (const [n, { scope }] of jobs.entries()) scope.info(`${n}.${round}`);
      await allHave(round);
      await expect.poll(() => [sockets.size, runs.stats().watchers]).toEqual([1, 300]);
      proxy.cut();
    }
    await Promise.all(jobs.map(({ finish }) => finish()));
    for (const [n, { done }] of watchers.entries()) expect(texts((await done).messages)).toEqual([`${n}.1`, `${n}.2`]);
    await expect.poll(() => [sockets.size, runs.stats().watchers]).toEqual([0, 0]);
  });

  test('a refusal, a late joiner, a cancel and a leaver do not disturb the other watch', async () => {
    const { runs, watch } = await startLive();
    const [steady, other] = [await runs.open(), await runs.open({ cancel: true })];
    const [job, otherJob] = [startJob(runs, steady.id), startJob(runs, other.id)];
    const [refused, bystander] = [watch('nonsense'), watch(steady.token)];
    await bystander.opened();
    const states = new Set();
    bystander.subscribe(({ connection }) => states.add(connection));
    expect((await refused.done).error).toBe('invalid token');
    job.scope.info('one');
    const joiner = watch(other.token);
    await joiner.opened();
    joiner.cancel();
    await aborted(otherJob.scope.signal);
    joiner.close();
    otherJob.scope.info('unheard');
    await expect.poll(() => runs.stats().watchers).toBe(1);
    job.scope.info('two');
    await Promise.all([job.finish(), otherJob.finish()]);
    expect(runPart(await bystander.done)).toEqual(await runs.snapshot(steady.id));
    expect([...states]).toEqual(['open', 'closed']);
  });

  test('a run that floods the connection does not hold back a quiet one', async () => {
    const { runs, watch } = await startLive({ limits: { watcherBytes: 50_000, history: 2000 } });
    const [loud, quiet] = [await runs.open(), await runs.open()];
    const [flooded, calm] = [watch(loud.token, { maxMessages: 100 }), watch(quiet.token)];
    await Promise.all([flooded.opened(), calm.opened()]);
    let flooding = true;
    const flood = runScope({ sinks: [runs.sink(loud.id)] }, async () => {
      for (; flooding; await tick()) for (const _ of range(500)) CurrentScope.info('x'.repeat(1000));
    });
    await flooded.until(({ missed }) => missed > 5000);
    await runScope({ sinks: [runs.sink(quiet.id)] }, () => CurrentScope.info('heard'));
    expect(await calm.done).toMatchObject({ status: 'succeeded', messages: [{ text: 'heard' }] });
    flooding = false;
    await flood;
    expect((await flooded.done).status).toBe('succeeded');
  });
});

test('a flood of requests on one channel closes only that channel', async () => {
  const { runs, url } = await startLive();
  const { token } = await runs.open();
  const { ws, frames } = await rawClient(url, { token, channel: 1 });
  ws.send(frame({ type: 'watch', token, channel: 2 }));
  for (const _ of range(50)) ws.send(frame({ type: 'cancel', channel: 1 }));
  await expect
    .poll(() => frames)
    .toContain(frame({ type: 'close', channel: 1, code: 1008, reason: 'too many frames' }));
  expect([ws.readyState, runs.stats().watchers]).toEqual([ws.OPEN, 1]);
});

test('a reader that stalls on 100 long runs costs one backlog, not one for each', async () => {
  const { runs, url, server } = await startLive({ limits: { watcherBytes: 200_000 } });
  const { id, token } = await runs.open();
  await runScope({ sinks: [runs.sink(id)] }, () => range(1000).map(() => CurrentScope.info('x'.repeat(1000))));
  const [[socket], { ws }] = await Promise.all([once(server, 'connection'), rawClient(url)]);
  ws.pause();
  for (const channel of range(100)) ws.send(frame({ type: 'watch', token, channel }));
  await expect.poll(() => socket.writableLength).toBeGreaterThan(200_000);
  await tick();
  expect(socket.writableLength).toBeLessThan(600_000);
});

test('neither ten connections of 1,000 watches nor silent connections keep another user out', async () => {
  const { runs, url, watch } = await startLive();
  const { token } = await runs.open();
  for (const { ws } of await Promise.all(range(10).map(() => rawClient(url))))
    for (const channel of range(1000)) ws.send(frame({ type: 'watch', token, channel }));
  await expect.poll(() => runs.stats().watchers).toBe(10_000);
  await watch((await runs.open()).token).opened();
  expect(runs.stats().watchers).toBe(10_000);

  const small = await startLive({ limits: { connections: 2, authTimeout: 60_000 } });
  const silent = [];
  for (const _ of range(6)) silent.push(await rawClient(small.url));
  await small.watch((await small.runs.open()).token).opened();
  expect(await silent[0].closed).toEqual({ code: 1013, reason: 'too many connections' });
});
