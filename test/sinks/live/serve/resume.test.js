import { CurrentScope, runScope } from 'scopebus';
import { describe, expect, test } from 'vitest';
import { range, seeded, sleep, texts, tick } from '../../../support/basics.js';
import { rawClient, runPart, startJob, startLive } from '../../../support/live.js';
import { startProxy } from '../../../support/net.js';
import { TRANSPORTS } from '../../../support/transports.js';

describe.for(TRANSPORTS)('over $name', ({ name, startLive, watch, rawClient }) => {
  test('two disconnects leave no gap or repeat, and a restart ends in a clear unknown run', async () => {
    const { runs, server, port } = await startLive();
    const proxy = await startProxy(port);
    const { id, token } = await runs.open();
    const job = startJob(runs, id);
    const watcher = watch(proxy.url, token);
    for (const n of range(3)) {
      job.scope.info(`${n}`);
      await watcher.until(({ messages }) => messages.length === n + 1);
      if (n < 2) proxy.cut();
    }
    expect([texts(watcher.getSnapshot().messages), proxy.connections]).toEqual([['0', '1', '2'], 3]);
    await runs.close();
    await new Promise((resolve) => server.close(resolve));
    await startLive({ port });
    expect(await watcher.done).toMatchObject({ connection: 'closed', error: 'unknown run', status: 'running' });
    await job.finish();
  });

  test.for([1, 2, 3, 4, 5, 6])(
    'connections cut at random points: the watcher ends with the truth (seed %i)',
    async (seed) => {
      const random = seeded(seed);
      const trimmed = seed % 2 === 0;
      const { runs, port } = await startLive({ limits: { scopes: 12, history: trimmed ? 30 : undefined } });
      // Each of the first connections ends after a random number of bytes: in the handshake, in a frame, or between two.
      const proxy = await startProxy(port, {
        allowance: () =>
          proxy.connections > 4 ? Number.POSITIVE_INFINITY : random(proxy.connections === 2 ? 300 : 15_000),
      });
      const { id, token } = await runs.open();
      const watcher = watch(proxy.url, token);
      let pushed = 0;
      await runScope({ name: 'job', total: 1000, sinks: [runs.sink(id)] }, async () => {
        const step = async () => {
          for (const n of range(random(4))) CurrentScope.info(`${++pushed}`) ?? CurrentScope.progress(n, 4);
          await sleep(random(30));
          if (random(5) === 0) throw new Error(`${++pushed}`);
        };
        while (proxy.connections < 4)
          await Promise.allSettled(range(1 + random(3)).map(() => runScope({ name: 'step', weight: 1 }, step)));
      });

      const [seen, truth] = [runPart(await watcher.done), await runs.snapshot(id)];
      expect([seen.status, seen.messages.length + seen.missed]).toEqual(['succeeded', pushed]);
      expect(
        seen.messages.every(({ position }, index) => index === 0 || position > seen.messages[index - 1].position),
      ).toBe(true);
      // A watcher keeps what it saw before the server trimmed it.
      expect(trimmed ? { ...seen, messages: seen.messages.slice(-30), missed: pushed - 30 } : seen).toEqual(truth);
    },
  );

  test('one of two watchers stops reading: its backlog is capped, the other is unharmed, and it learns its gap and the outcome', async () => {
    const { runs, server, url, watch } = await startLive({ limits: { watcherBytes: 200_000, history: 500 } });
    const sockets = [];
    server.on('connection', (socket) => sockets.push(socket));
    const { id, token } = await runs.open();
    const slow = await rawClient(url, { token });
    await expect.poll(() => slow.frames.length).toBe(1);
    slow.ws.pause();
    const healthy = watch(token);
    await healthy.opened();
    let backlog = 0;
    await runScope({ sinks: [runs.sink(id)] }, async () => {
      for (const n of range(30_000, 1)) {
        CurrentScope.info(`${n}`.padEnd(1000));
        while (n % 100 === 0 && healthy.getSnapshot().messages.length < n - 200) await tick();
        backlog = Math.max(backlog, sockets[0].writableLength);
      }
    });
    expect(await healthy.done).toMatchObject({ status: 'succeeded', missed: 0, messages: { length: 30_000 } });
    // A host that is given a stream keeps the backlog in that stream, and not in its socket.
    expect(backlog).toSatisfy((bytes) => (bytes > 200_000 || name === 'runs.fetch') && bytes < 600_000);

    slow.ws.resume();
    await slow.closed;
    const frames = slow.frames.map((frame) => JSON.parse(frame));
    const received = frames.flatMap(({ messages = [] }) => messages).length;
    expect([frames.at(-1).status, frames.at(-1).from + frames.at(-1).messages.length]).toEqual(['succeeded', 30_000]);
    expect([received < 20_000, received + runs.stats().missed]).toEqual([true, 30_000]);
  });

  test('the client notices a connection that died without closing', async () => {
    const { runs, port } = await startLive({ limits: { heartbeat: 100 } });
    const proxy = await startProxy(port);
    const { id, token } = await runs.open();
    const watcher = watch(proxy.url, token);
    await watcher.opened();
    const errors = new Set();
    watcher.subscribe(({ error }) => errors.add(error));
    proxy.dropAnswers();
    await startJob(runs, id).finish();
    expect([(await watcher.done).status, errors.has('connection timed out')]).toEqual(['succeeded', true]);
  });
});

test('the server drops a watcher that answers no ping', async () => {
  const { runs, url } = await startLive({ limits: { heartbeat: 50 } });
  const { closed } = await rawClient(url, { token: (await runs.open()).token }, { autoPong: false });
  expect((await closed).code).toBe(1006);
  await expect.poll(() => runs.stats().watchers).toBe(0);
});

test('the first event after a quiet spell needs no timer, and a burst shares a frame', async () => {
  const { runs, server, url } = await startLive();
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  const { id, token } = await runs.open();
  const job = startJob(runs, id);
  const { frames } = await rawClient(url, { token });
  await expect.poll(() => frames.length).toBe(1);
  await sleep(30);
  const before = sockets[0].bytesWritten;
  for (const n of range(100)) job.scope.info(`${n}`);
  for (const _ of range(10)) await Promise.resolve();
  expect(sockets[0].bytesWritten).toBeGreaterThan(before);
  await expect.poll(() => frames.map((frame) => JSON.parse(frame).messages.length)).toEqual([0, 100]);
  await job.finish();
});
