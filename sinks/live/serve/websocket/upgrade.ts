import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { UPGRADE_PATH } from '../../../../src/core/for-sinks.js';

export type UpgradeHandler = (request: IncomingMessage, socket: Duplex, head: Buffer) => void;

/**
 * Takes the upgrades for one path, and returns the undoing. They are taken ahead of the server's
 * listeners, because `new WebSocketServer({ server })` refuses or accepts every upgrade that it sees.
 */
export function claimUpgrades(server: EventEmitter, path: string, handle: UpgradeHandler): () => void {
  const pathsOf = (): unknown[] => server.listeners('upgrade').map((listener) => Reflect.get(listener, UPGRADE_PATH));
  if (pathsOf().includes(path)) throw new Error(`createLiveRuns: this server has live runs at ${path} already`);

  // Node emits 'upgrade' only if it has a listener, and then leaves the socket to the listeners.
  const refuseOthers: UpgradeHandler = (_request, socket) => {
    if (pathsOf().includes(undefined) || socket.writableEnded) return;
    socket.on('error', () => socket.destroy());
    socket.end('HTTP/1.1 404 Not Found\r\nConnection: close\r\nContent-Length: 0\r\n\r\n', () => socket.destroy());
  };
  server.on('upgrade', Object.assign(refuseOthers, { [UPGRADE_PATH]: path }));

  const ownEmit = Object.hasOwn(server, 'emit') ? server.emit : undefined;
  let active = true;
  function emit(this: EventEmitter, event: string | symbol, ...args: unknown[]): boolean {
    if (active && event === 'upgrade' && (args[0] as IncomingMessage).url?.split('?', 1)[0] === path) {
      handle(...(args as Parameters<UpgradeHandler>));
      return true;
    }
    // Looked up each time, since instrumentation may patch the prototype later.
    return (ownEmit ?? (Object.getPrototypeOf(server) as EventEmitter).emit).call(this, event, ...args);
  }
  server.emit = emit;

  return () => {
    active = false;
    server.off('upgrade', refuseOthers);
    if (server.emit !== emit) return;
    if (ownEmit) server.emit = ownEmit;
    else Reflect.deleteProperty(server, 'emit');
  };
}
