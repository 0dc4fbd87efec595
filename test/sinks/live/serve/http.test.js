import { createServer, request } from 'node:http';
import compression from 'compression';
import express from 'express';
import Fastify from 'fastify';
import { CurrentScope, flush, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { range, sleep, texts } from '../../../support/basics.js';
import { startJob, startLive, watch } from '../../../support/live.js';
import { listen } from '../../../support/net.js';
import { rawStream, TRANSPORTS } from '../../../support/transports.js';

/** Live runs with no WebSockets, on a server that `mount` sets up. */
async function serve(mount, options) {
  const runs = createLiveRuns(options);
  onTestFinished(runs.close);
  const server = createServer();
  mount(server, runs);
  return { runs, url: `http://127.0.0.1:${await listen(server)}/scopebus` };
}

async function expectLive({ runs, url }, options) {
  const { id, token } = await runs.open();
  const job = startJob(runs, id);
  const watcher = watch(url, token, { transport: 'auto', ...options });
  const states = new Set();
  watcher.subscribe(({ connection }) => states.add(connection));
  await watcher.opened();
  job.scope.info('while running\n\ndata: é\r');
  await watcher.until(({ messages }) => messages.length > 0);
  await job.finish();
  expect([texts((await watcher.done).messages), [...states]]).toEqual([
    ['while running\n\ndata: é'],
    ['connecting', 'open', 'closed'],
  ]);
}

test.for([
  ['is answered as an ordinary request', () => {}],
  ['is cut off', (server) => server.on('upgrade', (_, socket) => socket.destroy())],
  ['is never answered', (server) => server.on('upgrade', (_, socket) => onTestFinished(() => void socket.destroy()))],
])('auto falls back on HTTP, with no failed try in between, where the upgrade %s', async ([, prepare]) => {
  await expectLive(await serve((server, runs) => prepare(server.on('request', runs.middleware))));
});

test('auto prefers a WebSocket, and needs none', async () => {
  const live = await startLive();
  const urls = [];
  live.server.on(
    'request',
    (incoming, response) => urls.push(incoming.url) && live.runs.middleware(incoming, response),
  );
  await expectLive(live);
  expect(urls).toEqual([]);
  await expectLive(live, { WebSocket: undefined, transport: globalThis.WebSocket ? 'http' : 'auto' });
  expect(urls).toEqual(['/scopebus']);
});

test.for([
  ['compression', () => compression({ threshold: 0 })],
  ['a JSON parser', () => express.json()],
  ['a text parser', () => express.text()],
  ['a parser for everything', () => express.raw({ type: '*/*' })],
])('in Express, behind %s, a message arrives while the job runs', async ([, make]) => {
  const live = await serve((server, runs) =>
    server.on(
      'request',
      express()
        .use(make(), runs.middleware)
        .get('/scopebus', (_, response) => response.send('mine')),
    ),
  );
  await expectLive(live, { transport: 'http' });
  expect(await (await fetch(live.url)).text()).toBe('mine');
});

test('in Fastify, the hook from the docs works, and the two likely slips are named', async () => {
  const runs = createLiveRuns({ path: '/hook' });
  const app = Fastify({ forceCloseConnections: true }).addHook('onRequest', (incoming, reply, next) =>
    runs.middleware(incoming.raw, reply.raw, next),
  );
  app.post('/unwrapped', (incoming, reply) => runs.middleware(incoming, reply));
  app.post('/late', (incoming, reply) =>
    runs.middleware(Object.assign(incoming.raw, { url: '/hook' }), reply.hijack().raw),
  );
  const address = await app.listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => runs.close().then(() => app.close()));
  await expectLive({ runs, url: `${address}/hook` }, { transport: 'http' });
  const answerOf = async (path) => (await fetch(address + path, { method: 'POST', body: '{}' })).text();
  expect(await answerOf('/unwrapped')).toContain('pass request.raw and reply.raw');
  expect(await answerOf('/late')).toContain('before body parsers');
});

test.for(['ends', 'cuts'])('a host that %s each response after a time loses nothing', async (way) => {
  let responses = 0;
  const inner = await serve((server, runs) => server.on('request', runs.middleware));
  const host = createServer((incoming, response) => {
    responses++;
    const upstream = request(inner.url, { method: 'POST' }, (answer) => {
      answer.on('error', () => {}).pipe(response.writeHead(200, answer.headers));
      setTimeout(() => {
        answer.unpipe().destroy();
        if (way === 'ends') response.end('data: {"cut in the mid');
        else response.destroy();
      }, 1100).unref();
    });
    incoming.pipe(upstream.on('error', () => {}));
  });
  const { id, token } = await inner.runs.open();
  const watcher = watch(`http://127.0.0.1:${await listen(host)}/scopebus`, token, { transport: 'http' });
  const states = new Set();
  watcher.subscribe(({ connection }) => states.add(connection));
  let pushed = 0;
  await runScope({ sinks: [inner.runs.sink(id)] }, async () => {
    for (; responses < 3; await sleep(3)) CurrentScope.info(`${pushed++}`);
  });
  expect(texts((await watcher.done).messages)).toEqual(range(pushed).map(String));
  expect(states.has('reconnecting')).toBe(way === 'cuts');
});

test.for(['http', 'auto'])('with %s, a missing route is named', async (transport) => {
  const { url } = await serve((server) => server.on('request', (_, response) => response.writeHead(404).end()));
  const watcher = watch(url, 'any', { transport });
  await expect.poll(() => watcher.getSnapshot().error).toBe('HTTP 404');
});

test('a stream that is never read holds a bounded backlog, and is given up', async () => {
  const runs = createLiveRuns({ limits: { watcherBytes: 100_000, heartbeat: 300 } });
  onTestFinished(runs.close);
  const { id, token } = await runs.open();
  const ask = () =>
    runs.fetch(
      new Request('http://127.0.0.1/', { method: 'POST', body: JSON.stringify({ v: 1, type: 'watch', token }) }),
    );
  const abandoned = await ask();
  const enqueue = vi.spyOn(ReadableStreamDefaultController.prototype, 'enqueue');
  onTestFinished(() => enqueue.mockRestore());
  const job = startJob(runs, id);
  for (const n of range(5000)) if (!job.scope.info('x'.repeat(1000)) && n % 50 === 0) await flush();
  await expect.poll(() => runs.stats().watchers).toBe(0);
  const queued = enqueue.mock.calls.reduce((sum, [bytes]) => sum + bytes.length, 0);
  expect(queued).toSatisfy((bytes) => bytes > 90_000 && bytes < 400_000);
  await expect(abandoned.text()).rejects.toThrow('The watcher stopped reading');
  await job.finish();
});

describe.for(TRANSPORTS.slice(1))('through $name', ({ startLive }) => {
  test.for([
    ['no frame', '', 'bad frame'],
    ['a frame that is not JSON', '{', 'bad frame'],
    ['a newer version', '{"v":2}', 'unsupported version'],
    ['an oversized frame', JSON.stringify({ v: 1, type: 'watch', token: 'x'.repeat(5000) }), 'bad frame'],
  ])('%s is refused with a reason', async ([, body, reason]) => {
    expect(await (await rawStream((await startLive()).url, body)).closed).toMatchObject({ reason });
  });

  test('a body that is too large or too slow is refused', async () => {
    const url = (await startLive({ limits: { authTimeout: 300 } })).url.replace('ws', 'http');
    const statusOf = (body) =>
      new Promise((resolve) =>
        request(url, { method: 'POST', agent: false }, (response) => resolve(response.resume().statusCode))
          .on('error', () => {})
          .write(body),
      );
    expect([await statusOf('x'.repeat(520_000)), await statusOf('{')]).toEqual([413, 408]);
  });

  test('close() ends the streams, and later ones are told so', async () => {
    const { runs, url } = await startLive();
    const { token } = await runs.open();
    const { closed } = await rawStream(url, { token });
    await runs.close();
    const late = await rawStream(url, { token });
    expect([(await closed).reason, (await late.closed).reason]).toEqual(['server closing', 'server closing']);
  });
});
