import type { EventEmitter } from 'node:events';
import type { WebSocket, WebSocketServer } from 'ws';
import { detach, report } from '../../../../src/core/for-sinks.js';
import type { Limits } from '../../limits.js';
import type { Connections } from '../connections.js';
import { WebSocketLink } from './link.js';
import { claimUpgrades } from './upgrade.js';

/** Loaded only for a server, since merely evaluating it breaks a bundle that has no `require`. */
async function makeServer(maxPayload: number): Promise<WebSocketServer | undefined> {
  try {
    const { WebSocketServer } = await import('ws');
    // No compression: it would cost memory for each watcher, and frames could no longer be shared.
    return new WebSocketServer({ noServer: true, clientTracking: false, autoPong: false, maxPayload });
  } catch (error) {
    const cure = 'If the app is bundled as an ES module, keep ws out of the bundle, as with esbuild --external:ws';
    report('adapter-failed', `createLiveRuns serves no WebSockets. ${cure}. The package ws failed to load`, error);
    return undefined;
  }
}

/** Accepts watchers on an HTTP server, and returns the undoing. */
export function serveWebSockets(
  server: EventEmitter,
  path: string,
  limits: Limits,
  connections: Connections,
): () => void {
  const loading = detach(() => makeServer(limits.frameBytes));
  return claimUpgrades(server, path, (request, socket, head) => {
    // Even a refusal comes after the handshake, because a browser cannot read the status of a failed one.
    const accept = (ws: WebSocket): void =>
      connections.accept(new WebSocketLink(ws, socket, limits.watcherBytes), request.headers.origin);
    // The server has taken its own listener off.
    const drop = (): void => void socket.destroy();
    socket.on('error', drop);
    void detach(() =>
      loading.then((sockets) => (sockets ? sockets.handleUpgrade(request, socket, head, accept) : drop())),
    );
  });
}
