import { createServer } from 'node:http';
import { CurrentScope, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { range, seeded, sleep, texts } from '../../support/basics.js';
import { rawClient, SECRET, startJob, startLive, watch } from '../../support/live.js';
import { listen, startProxy } from '../../support/net.js';
import { TRANSPORTS } from '../../support/transports.js';

describe.for(TRANSPORTS)('over $name', ({ startLive, watch, rawClient }) => {
  async function framesOf(sinkOptions) {
    const { runs, url } = await startLive();
    const { id, token } = await runs.open();
    const early = await rawClient(url, { token });
    await expect.poll(() => early.frames.length).toBe(1);
    await runScope(
      { name: 'job', attributes: { user: 'SECRET-attribute' }, sinks: [runs.sink(id, sinkOptions)] },
      () => {
        CurrentScope.info('public', { value: 'SECRET-data' });
        CurrentScope.pushMessage({ text: 'SECRET-internal', internal: true });
        CurrentScope.pushMessage(new Error('SECRET-pushed'));
        CurrentScope.error(new Error(`SECRET-pushed ${'x'.repeat(9000)}`));
        CurrentScope.pushMessage({ text: new Error('SECRET-pushed') });
        throw new Error('SECRET-thrown');
      },
    ).catch(() => {});
    const late = await rawClient(url, { token });
    await Promise.all([early.closed, late.closed]);
    return [...early.frames, ...late.frames].join();
  }

  test('by default no stack, data, attribute, error or internal message is in any frame', async () => {
    const frames = await framesOf();
    expect(frames).toMatch(/public.*An error occurred.*job failed/s);
    expect(frames).not.toMatch(/SECRET|stack|privacy\.test/);
  });

  test.for([
    [['data'], ['data']],
    [
      ['data', 'error'],
      ['data', 'pushed', 'thrown'],
    ],
  ])('expose %j lets out that and no more', async ([expose, expected]) => {
    expect([...new Set((await framesOf({ expose })).match(/(?<=SECRET-)\w+/g))]).toEqual(expected);
  });

  test('a wrong, expired or foreign token is refused with a reason, gets nothing, and is tried once', async () => {
    const { runs, url, port } = await startLive({ secret: SECRET });
    const other = createLiveRuns({ secret: `another ${SECRET}` });
    onTestFinished(other.close);
    const [mine, theirs] = [await runs.open(), await runs.open()];
    const expired = runs.token(mine.id, { ttl: 1 });
    await sleep(5);
    const cases = [
      ['nonsense', 'invalid token'],
      [other.token(mine.id), 'invalid token'],
      [mine.token.replace(mine.id, theirs.id), 'invalid token'],
      [mine.token.replace('.r.', '.c.'), 'invalid token'],
      [expired, 'token expired'],
      [runs.token('no-such-run'), 'unknown run'],
    ];
    for (const [token, error] of cases) {
      const { frames, closed } = await rawClient(url, { token });
      const proxy = await startProxy(port);
      expect([(await closed).reason, frames, (await watch(proxy.url, token).done).error, proxy.connections]).toEqual([
        error,
        [],
        error,
        1,
      ]);
    }
  });

  test('a read token cannot cancel, and keeps watching', async () => {
    const { runs, watch } = await startLive();
    const { id, token } = await runs.open();
    const job = startJob(runs, id);
    const watcher = watch(token);
    watcher.cancel();
    await watcher.until(({ error }) => error === 'this token cannot cancel');
    await job.finish();
    expect(await watcher.done).toMatchObject({ status: 'succeeded', canCancel: false });
  });

  test('a token that expires mid-run stops the messages; a token function carries on', async () => {
    const { runs, watch } = await startLive();
    const { id } = await runs.open();
    const job = startJob(runs, id);
    const short = runs.token(id, { ttl: 1500 });
    const tokens = [() => short, () => Promise.reject(new Error('offline')), () => runs.token(id)];
    const [fixed, refreshing] = [watch(short), watch(async () => tokens.shift()())];
    await Promise.all([fixed.opened(), refreshing.opened()]);
    await sleep(1500);
    job.scope.info('after expiry');
    await job.finish();
    expect(await fixed.done).toMatchObject({ error: 'token expired', messages: [] });
    expect(await refreshing.done).toMatchObject({ error: undefined, messages: [{ text: 'after expiry' }] });
  });

  test('a token function that gives only bad tokens is not asked for ever', async () => {
    let calls = 0;
    const { error } = await (await startLive()).watch(() => `bad ${++calls}`).done;
    expect([error, calls]).toEqual(['invalid token', 3]);
  });
});

const ODD_VALUES = [null, -1, 1e308, 0.5, '', 'x', '__proto__', true, [], [null], {}, { length: 1e9 }];

/** Changes a few characters of the text, or one value anywhere in its JSON. */
function mutate(text, random) {
  if (random(2)) {
    const characters = [...text];
    for (const _ of range(1 + random(3)))
      characters.splice(random(characters.length), random(2), String.fromCharCode(random(128)));
    return characters.join('');
  }
  let countdown = 1 + random(text.split(':').length);
  return JSON.stringify(JSON.parse(text), (key, value) =>
    key !== '' && --countdown === 0 ? ODD_VALUES[random(ODD_VALUES.length)] : value,
  );
}

test("random and mutated frames and tokens never crash the server, or yield another run's data", async () => {
  const random = seeded(4);
  const { runs, url, watch } = await startLive({ limits: { authTimeout: 10_000 } });
  const [mine, theirs] = [await runs.open(), await runs.open()];
  for (const [{ id }, text] of [
    [mine, 'mine'],
    [theirs, 'THEIRS'],
  ])
    await runScope({ sinks: [runs.sink(id)] }, () => CurrentScope.info(text));
  const hello = (token) => JSON.stringify({ v: 1, type: 'watch', token, epoch: 'e', position: 0, runId: theirs.id });
  const splice = () =>
    mine.token
      .split('.')
      .map((part, index) => (index < 5 && random(2) ? theirs.token.split('.')[index] : part))
      .join('.');
  const reasons = new Set();
  for (const _ of range(30)) {
    const tries = range(20).map(() =>
      [
        () => mutate(hello(mine.token), random),
        () => hello(splice()),
        () => Buffer.from(range(random(200)).map(() => random(256))),
      ][random(3)](),
    );
    await Promise.all(
      tries.map(async (frame) => {
        const { ws, frames, closed } = await rawClient(url);
        ws.send(frame, { binary: false });
        reasons.add((await closed).reason);
        expect(frames.join()).not.toContain('THEIRS');
        if (frames.length > 0) expect(JSON.parse(frame).token).toBe(mine.token);
      }),
    );
  }
  expect([...reasons]).toEqual(expect.arrayContaining(['bad frame', 'invalid token', 'run ended']));
  expect(texts((await watch(theirs.token).done).messages)).toEqual(['THEIRS']);
});

test('mutated frames from a server never crash the client', async () => {
  const random = seeded(5);
  const scopes = [
    { id: 'a', name: 'job', status: 'running', startTime: 1, progress: { done: 1, total: 2, fraction: 0.5 } },
  ];
  const events = {
    v: 1,
    epoch: 'e',
    from: 0,
    status: 'running',
    hiddenScopes: 0,
    cancelRequested: false,
    scopes,
    messages: [{ level: 'info', text: 'x', time: 1 }],
  };
  const valid = [
    { ...events, type: 'snapshot', heartbeat: 15_000, time: 1 },
    { ...events, type: 'update', removed: [] },
    { ...events, type: 'update', removed: [], status: 'failed' },
  ].map((frame) => JSON.stringify(frame));
  const server = createServer();
  new WebSocketServer({ server }).on('connection', (ws) => {
    ws.on('error', () => {});
    for (const frame of [...valid.slice(0, 2).map((text) => (random(3) ? mutate(text, random) : text)), valid[2]])
      ws.send(frame);
  });
  const url = `ws://127.0.0.1:${await listen(server)}`;
  const ends = await Promise.all(range(300).map(() => watch(url, 'token').done));
  expect(new Set(ends.map(({ error }) => error))).toEqual(new Set([undefined, 'bad frame']));
  for (const { messages, scopes } of ends) {
    expect([
      messages.every(({ text }) => typeof text === 'string'),
      scopes.every(({ name }) => typeof name === 'string'),
    ]).toEqual([true, true]);
  }
});
