import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { createLiveRuns } from 'scopebus/live';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { startJob, startLive, watch } from '../../../support/live.js';
import { listen } from '../../../support/net.js';

// What `curl --http2` sends to a plain address.
const H2C = 'Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABkAAQCAAAAAAIAAAAA';
const WEBSOCKET =
  'Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==';

async function answerOf(port, request) {
  const socket = connect(port, '127.0.0.1');
  socket.write(request);
  const [answer] = await once(socket, 'data');
  socket.destroy();
  return String(answer).replace(/Date: .*/, '');
}

describe.for([
  ['no upgrade handler', () => {}],
  ['a ws server', (server) => new WebSocketServer({ server, path: '/chat' })],
  [
    'a handler that counts the others',
    (server) =>
      server.on('upgrade', (_, socket) => socket.end(`HTTP/1.1 400 ${server.listenerCount('upgrade')}\r\n\r\n`)),
  ],
])('on a server with %s', ([, attach]) => {
  test.for([
    ['an offer of HTTP/2', `GET /page HTTP/1.1\r\nHost: x\r\n${H2C}\r\n\r\n`],
    ['an offer of HTTP/2 with a body', `POST /page HTTP/1.1\r\nHost: x\r\nContent-Length: 5\r\n${H2C}\r\n\r\nhello`],
    ['a WebSocket for another path', `GET /other HTTP/1.1\r\nHost: x\r\n${WEBSOCKET}\r\n\r\n`],
    ['a WebSocket for a path below ours', `GET /scopebus/x HTTP/1.1\r\nHost: x\r\n${WEBSOCKET}\r\n\r\n`],
  ])('%s is answered as it is without us, also after a watcher has come', async ([, request]) => {
    const make = () => {
      const server = createServer(async (incoming, response) =>
        response.end(`${incoming.url} ${await text(incoming)}`),
      );
      attach(server);
      return server;
    };
    const live = await startLive({ server: make() });
    const { id, token } = await live.runs.open();
    await startJob(live.runs, id).finish();
    expect((await live.watch(token).done).status).toBe('succeeded');
    expect(await answerOf(live.port, request)).toBe(await answerOf(await listen(make()), request));
  });
});

test('two paths share a server, and either can close first', async () => {
  const first = await startLive();
  const runs = createLiveRuns({ server: first.server, path: '/second' });
  onTestFinished(() => runs.close());
  await first.runs.close();
  const { id, token } = await runs.open();
  await startJob(runs, id).finish();
  expect((await watch(`ws://127.0.0.1:${first.port}/second`, token).done).status).toBe('succeeded');
});
