import type { EventEmitter } from 'node:events';
import { WebSocketServer } from 'ws';
import { detach } from '../../src/core/bind.js';
import { every, stop } from '../../src/core/timers.js';
import { Connection, type ConnectionHost } from './connection.js';
import { claimUpgrades } from './upgrade.js';

/** Accepts watchers on an HTTP server. The function that it returns closes their connections. */
export function serve(
  server: EventEmitter,
  path: string,
  origins: readonly string[] | undefined,
  host: ConnectionHost,
): () => Promise<void> {
  const { limits } = host;
  const connections = new Set<Connection>();
  // No compression: it would cost memory for each watcher, and frames could no longer be shared.
  const sockets = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    autoPong: false,
    maxPayload: limits.frameBytes,
  });
  let admitted = 0;

  const unclaim = claimUpgrades(server, path, (request, socket, head) => {
    const accept = (ws: Connection['ws']): void => {
      const connection = new Connection(ws, socket, host);
      connections.add(connection);
      ws.once('close', () => connections.delete(connection));
      const { origin } = request.headers;
      // Refused after the handshake, because a browser cannot read the status of a failed one.
      if (origins && origin !== undefined && !origins.includes(origin)) return connection.close('origin not allowed');
      if (admitted >= limits.connections) return connection.close('too many connections');
      admitted++;
      ws.once('close', () => admitted--);
    };
    detach(() => sockets.handleUpgrade(request, socket, head, accept));
  });
  const heart = every(limits.heartbeat, () => {
    for (const connection of connections) connection.beat();
  });

  return async () => {
    unclaim();
    stop(heart);
    const closing = [...connections].map((connection) => {
      connection.close('server closing');
      return new Promise((resolve) => connection.ws.once('close', resolve));
    });
    await Promise.all(closing);
  };
}
