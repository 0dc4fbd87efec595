import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { UPGRADE_PATH } from '../../../../src/core/for-sinks.js';

export type UpgradeHandler = (request: IncomingMessage, socket: Duplex, head: Buffer) => void;

type Server = EventEmitter & {
  [UPGRADE_PATH]?: Set<string>;
  shouldUpgradeCallback?: (request: IncomingMessage) => boolean;
};

interface Parser {
  onIncoming?: (request: IncomingMessage & { upgrade?: boolean }, keepAlive: boolean) => unknown;
}

/** Bun and Deno imitate Node's server, but not the points at which it decides on an upgrade. */
const IMITATED = 'Bun' in globalThis || 'Deno' in globalThis;

/**
 * Takes the WebSocket upgrades for one path, and returns the undoing. They are taken ahead of the
 * server's listeners, because `new WebSocketServer({ server })` answers every upgrade that it sees.
 *
 * Node serves a request with an Upgrade header as an ordinary one unless the server has an 'upgrade'
 * listener, and libraries count those listeners too. So ours is there only while a request of ours is read.
 */
export function claimUpgrades(server: Server, path: string, handle: UpgradeHandler): () => void {
  const paths = server[UPGRADE_PATH] ?? new Set();
  if (paths.has(path) || server.listeners('upgrade').some((listener) => Reflect.get(listener, UPGRADE_PATH) === path))
    throw new Error(`createLiveRuns: this server has live runs at ${path} already`);
  Object.defineProperty(server, UPGRADE_PATH, { value: paths.add(path), configurable: true });

  let active = true;
  const isOurs = ({ url, headers }: IncomingMessage): boolean =>
    active && url?.split('?', 1)[0] === path && headers.upgrade?.toLowerCase() === 'websocket';
  const listener = Object.assign(refuseUnlessHandled(server), { [UPGRADE_PATH]: path });
  const stopListening = (): void => void server.off('upgrade', listener);
  const expect = (request: IncomingMessage): boolean => {
    if (!isOurs(request)) return false;
    server.on('upgrade', listener);
    // The rest of the request may turn out to be malformed, and never be emitted.
    setImmediate(stopListening);
    return true;
  };

  const decide = IMITATED ? undefined : server.shouldUpgradeCallback;
  const decideOurs = (request: IncomingMessage): boolean => expect(request) || decide?.call(server, request) === true;
  if (decide) server.shouldUpgradeCallback = decideOurs;
  if (IMITATED) server.on('upgrade', listener);

  const ownEmit = Object.hasOwn(server, 'emit') ? server.emit : undefined;
  function emit(this: EventEmitter, event: string | symbol, ...args: unknown[]): boolean {
    if (event === 'upgrade' && isOurs(args[0] as IncomingMessage)) {
      if (!IMITATED) stopListening();
      handle(...(args as Parameters<UpgradeHandler>));
      return true;
    }
    // Looked up each time, since instrumentation may patch the prototype later.
    const heard = (ownEmit ?? (Object.getPrototypeOf(server) as EventEmitter).emit).call(this, event, ...args);
    if (!decide && !IMITATED && (event === 'connection' || event === 'secureConnection'))
      beforeUpgrades((args[0] as { parser?: Parser }).parser, expect);
    return heard;
  }
  server.emit = emit;

  return () => {
    active = false;
    paths.delete(path);
    stopListening();
    if (server.shouldUpgradeCallback === decideOurs) server.shouldUpgradeCallback = decide;
    if (server.emit !== emit) return;
    if (ownEmit) server.emit = ownEmit;
    else Reflect.deleteProperty(server, 'emit');
  };
}

/** For a Node with no `shouldUpgradeCallback`, where a connection's parser is the only way to see a request first. */
function beforeUpgrades(parser: Parser | undefined, see: (request: IncomingMessage) => void): void {
  const onIncoming = parser?.onIncoming;
  if (!parser || !onIncoming) return;
  parser.onIncoming = (request, keepAlive) => {
    if (request.upgrade) see(request);
    return onIncoming.call(parser, request, keepAlive);
  };
}

/** A server leaves an upgrade's socket to the listeners, so one that only we hear must not be left hanging. */
function refuseUnlessHandled(server: EventEmitter): UpgradeHandler {
  return (_request, socket) => {
    if (server.listeners('upgrade').some((listener) => !(UPGRADE_PATH in listener)) || socket.writableEnded) return;
    socket.on('error', () => socket.destroy());
    socket.end('HTTP/1.1 404 Not Found\r\nConnection: close\r\nContent-Length: 0\r\n\r\n', () => socket.destroy());
  };
}
