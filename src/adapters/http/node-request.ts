import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { bindEmitter, type Runner } from '../../core/context/bind.js';
import { REQUEST_SCOPE } from '../../core/contract.js';
import type { Chosen } from '../choose.js';
import { REQUEST, RequestScope } from './request-scope.js';
import type { RequestFacts } from './request-span.js';

export type NodeRequest = IncomingMessage & {
  [REQUEST_SCOPE]?: RequestScope;
  /** Set by Express and Connect. */
  originalUrl?: string;
};

export function scopeOf(request: NodeRequest): RequestScope | undefined {
  return request[REQUEST_SCOPE];
}

/** Opens the request's scope, which lasts until the response is complete or the connection closes. */
export function openNodeRequest(
  request: NodeRequest,
  response: ServerResponse,
  chosen: Chosen,
  route?: RequestFacts['route'],
): RequestScope {
  const { method = 'GET', headers, socket } = request;
  const connection: RequestFacts['connection'] = () => ({
    scheme: (socket as { encrypted?: boolean }).encrypted ? 'https' : 'http',
    host: headers[':authority'] ?? headers.host,
    version: request.httpVersion,
    peer: socket.remoteAddress,
  });
  const url = request.originalUrl ?? request.url ?? '/';
  const opened = new RequestScope({ method, url, headers, connection, route }, chosen);
  request[REQUEST_SCOPE] = opened;
  opened.offer(REQUEST.node, request);
  // Their events come from the socket, which serves one request after another and has no scope.
  const run: Runner = (fn) => opened.scope.run(fn);
  bindEmitter(request, run);
  bindEmitter(response, run);
  if (opened.timing) addTiming(response, opened.timing);

  const { instrumented } = opened;
  // The instrumentation names its span in a listener that it added before ours.
  if (instrumented) response.prependListener('close', () => (instrumented.route ??= opened.route));

  let complete = response.writableFinished;
  // Node also emits 'finish' when the last write failed, or when an HTTP/2 stream was reset.
  response.on('finish', () => {
    const { stream } = response as { stream?: { rstCode?: number } };
    complete = stream ? response.writableEnded && !stream.rstCode : !socket.destroyed;
  });
  const end = (): void => opened.end(complete ? response.statusCode : undefined);
  if (response.destroyed || socket.destroyed) queueMicrotask(end);
  else {
    response.on('close', end);
    if (response.socket === null) endWithSocket(socket, response, end);
  }
  return opened;
}

const queued = new WeakMap<Socket, Set<() => void>>();

/** A pipelined response that still waits for the socket gets no 'close' if the client leaves. */
function endWithSocket(socket: Socket, response: ServerResponse, end: () => void): void {
  const ends = queued.get(socket) ?? new Set();
  if (!queued.has(socket)) socket.once('close', endQueued);
  queued.set(socket, ends.add(end));
  response.once('close', () => ends.delete(end));
}

function endQueued(this: Socket): void {
  for (const end of queued.get(this) ?? []) end();
}

function addTiming(response: ServerResponse, timing: NonNullable<RequestScope['timing']>): void {
  const { writeHead } = response;
  function writeTimedHead(this: ServerResponse, ...args: Parameters<ServerResponse['writeHead']>): ServerResponse {
    if (!this.headersSent)
      this.setHeader('Server-Timing', [this.getHeader('Server-Timing') ?? [], timing.header()].flat().join(', '));
    return writeHead.apply(this, args);
  }
  response.writeHead = writeTimedHead as ServerResponse['writeHead'];
}
