import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import express from 'express';
import { CurrentScope, runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { Server as SocketIo } from 'socket.io';
import { io } from 'socket.io-client';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { range, texts } from '../../../support/basics.js';
import { resultOf } from '../../../support/child.js';
import { rawClient, startJob, startLive } from '../../../support/live.js';

const HANDSHAKE =
  'GET /scopebus HTTP/1.1\r\nHost: x\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n';

async function expectWorking({ runs, watch }) {
  const { id, token } = await runs.open();
  await startJob(runs, id).finish();
  expect((await watch(token).done).status).toBe('succeeded');
}

test.for(['before', 'after'])('a ws server attached %s ours works beside it', async (order) => {
  const server = createServer();
  const attach = () => new WebSocketServer({ server, path: '/chat' }).on('connection', (ws) => ws.send('hello'));
  if (order === 'before') attach();
  const live = await startLive({ server });
  if (order === 'after') attach();
  const { frames } = await rawClient(`ws://127.0.0.1:${live.port}/chat`);
  await expect.poll(() => frames).toEqual(['hello']);
  await expectWorking(live);
});

test('Socket.IO works beside it', async () => {
  const live = await startLive();
  new SocketIo(live.server).on('connection', (socket) => socket.emit('hello', 1));
  const client = io(`http://127.0.0.1:${live.port}`, { transports: ['websocket'] });
  onTestFinished(() => client.close());
  expect(await new Promise((resolve) => client.on('hello', resolve))).toBe(1);
  await expectWorking(live);
});

test('a path can be claimed once', async () => {
  const { server } = await startLive();
  expect(() => createLiveRuns({ server })).toThrow(/at \/scopebus already/);
});

const closeAfter =
  (act, first) =>
  async ({ url }, token) => {
    const { ws, closed } = await rawClient(url, first && { token });
    act(ws);
    return closed;
  };

test.for([
  ['a frame that is not JSON', closeAfter((ws) => ws.send('{')), { reason: 'bad frame' }],
  ['a binary frame', closeAfter((ws) => ws.send(Buffer.from('{}'))), { reason: 'bad frame' }],
  ['a cancel before the token', closeAfter((ws) => ws.send('{"v":1,"type":"cancel"}')), { reason: 'bad frame' }],
  ['a newer version', closeAfter((ws) => ws.send('{"v":2}')), { code: 4405, reason: 'unsupported version' }],
  ['a broken frame', closeAfter((ws) => ws._socket.write(Buffer.from([0xff, 0x00, 0x01]))), { code: 1002 }],
  ['an oversized frame', closeAfter((ws) => ws.send('x'.repeat(5000))), { code: 1009 }],
  [
    'a flood of frames',
    closeAfter((ws) => range(50).map(() => ws.send('{"v":1,"type":"cancel"}')), true),
    { reason: 'too many frames' },
  ],
  ['a flood of pings', closeAfter((ws) => range(50).map(() => ws.ping()), true), { reason: 'too many frames' }],
  ['silence', closeAfter(() => {}), { reason: 'no token in time' }],
  [
    'a reset during the upgrade',
    ({ port }) => {
      const reset = async (length) => {
        const socket = connect(port, '127.0.0.1');
        await once(socket, 'connect');
        socket.write(HANDSHAKE.slice(0, length), () => socket.resetAndDestroy());
        await once(socket, 'close');
      };
      return Promise.all([40, ...Array(20).fill(HANDSHAKE.length)].map(reset)).then(() => ({}));
    },
    {},
  ],
])('%s closes only that connection', async ([, misbehave, expected]) => {
  const live = await startLive({ limits: { authTimeout: 500 } });
  const { id, token } = await live.runs.open();
  const bystander = live.watch(token);
  await bystander.opened();
  const states = new Set();
  bystander.subscribe(({ connection }) => states.add(connection));
  expect(await misbehave(live, token)).toMatchObject(expected);
  await runScope({ sinks: [live.runs.sink(id)] }, () => CurrentScope.info('fine'));
  expect([texts((await bystander.done).messages), [...states]]).toEqual([['fine'], ['open', 'closed']]);
});

test('close() does not wait for a watcher that has stopped reading, and leaves the server as it was', async () => {
  const { runs, url, server } = await startLive();
  const { ws, frames } = await rawClient(url, { token: (await runs.open()).token });
  await expect.poll(() => frames.length).toBe(1);
  ws.pause();
  await runs.close();
  expect([server.listenerCount('upgrade'), Object.hasOwn(server, 'emit'), runs.stats().watchers]).toEqual([
    0,
    false,
    0,
  ]);
  await expect(runs.open()).rejects.toThrow(/closed/);
});

test('live runs neither keep a process alive nor hold the scope that they were made in', async () => {
  const alive = await resultOf(
    `import { runScope } from 'scopebus'; import { createLiveRuns } from 'scopebus/live'; import { loggerSink } from 'scopebus/logger';
    let runs, ref;
    await runScope({ sinks: [loggerSink({ destination: '/dev/null' })] }, async (scope) => {
      runs = createLiveRuns();
      const { id } = await runs.open();
      await runScope({ sinks: [runs.sink(id)] }, (inner) => inner.info('x'));
      ref = new WeakRef(scope);
    });
    setTimeout(() => { gc(); console.log(JSON.stringify([ref.deref() !== undefined, runs.stats().runs])); }, 5);`,
    { flags: ['--expose-gc'] },
  );
  expect(alive).toEqual([false, 1]);
});

test.for([
  [{ server: express() }, /server must be a Node HTTP server/],
  [{ path: 'scopebus' }, /path must be/],
  [{ secret: 'short' }, /at least 32/],
  [{ store: {} }, /store must be/],
  [{ origins: ['https://app.example/'] }, /each origin must be/],
  [{ limits: { history: 0 } }, /limits.history must be a positive whole number/],
  [{ limits: { histroy: 1 } }, /unknown option "histroy"/],
])('bad options throw (%#)', ([options, message]) => {
  expect(() => createLiveRuns(options)).toThrow(message);
});
