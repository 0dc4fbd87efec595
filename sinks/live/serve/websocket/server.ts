import type { EventEmitter } from 'node:events';
import { type WebSocket, WebSocketServer } from 'ws';
import { detach } from '../../../../src/core/for-sinks.js';
import type { Limits } from '../../limits.js';
import type { Connections } from '../connections.js';
import { WebSocketLink } from './link.js';
import { claimUpgrades } from './upgrade.js';

/** Accepts watchers on an HTTP server, and returns the undoing. */
export function serveWebSockets(
  server: EventEmitter,
  path: string,
  limits: Limits,
  connections: Connections,
): () => void {
  // No compression: it would cost memory for each watcher, and frames could no longer be shared.
  const sockets = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    autoPong: false,
    maxPayload: limits.frameBytes,
  });
  return claimUpgrades(server, path, (request, socket, head) => {
    // Even a refusal comes after the handshake, because a browser cannot read the status of a failed one.
    const accept = (ws: WebSocket): void =>
      connections.accept(new WebSocketLink(ws, socket, limits.watcherBytes), request.headers.origin);
    detach(() => sockets.handleUpgrade(request, socket, head, accept));
  });
}
