import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/** Listens on loopback until the test ends, and resolves to the port. */
export async function listen(server, port = 0) {
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections?.();
    server.close();
  });
  return server.address().port;
}

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A TCP proxy whose connections a test can cut, mute or refuse. `allowance` gives the bytes that each may pass downstream. */
export async function startProxy(targetPort, { allowance = () => Number.POSITIVE_INFINITY } = {}) {
  const pairs = new Set();
  const proxy = {
    targetPort,
    refusing: false,
    connections: 0,
    cut() {
      for (const pair of pairs) for (const socket of pair) socket.destroy();
    },
    /** Requests still get through. */
    dropAnswers() {
      for (const [, upstream] of pairs) upstream.removeAllListeners('data').removeAllListeners('close').resume();
    },
  };
  const server = createServer({ noDelay: true }, (client) => {
    proxy.connections++;
    if (proxy.refusing) return client.destroy();
    const upstream = connect({ port: proxy.targetPort, host: '127.0.0.1', noDelay: true });
    const pair = [client, upstream];
    let left = allowance();
    pairs.add(pair);
    client.pipe(upstream);
    upstream.on('data', (bytes) => {
      if (left > 0) client.write(bytes.subarray(0, Math.min(left, bytes.length)));
      left -= bytes.length;
      if (left <= 0) upstream.destroy();
    });
    upstream.on('error', () => {}).on('close', () => client.end());
    client.on('error', () => {}).on('close', () => pairs.delete(pair) && upstream.destroy());
  });
  proxy.port = await listen(server);
  proxy.url = `ws://127.0.0.1:${proxy.port}/scopebus`;
  onTestFinished(proxy.cut);
  return proxy;
}
