import type { IncomingMessage, ServerResponse } from 'node:http';
import { detach, Tally } from '../../../../src/core/for-sinks.js';
import type { Limits } from '../../limits.js';
import type { Connections } from '../connections.js';
import { readBody } from './body.js';
import { corsHeaders, EventStreamLink, type Outlet, STREAM_HEADERS } from './link.js';
import { answerScript, isRead, type ScriptAnswer, type ScriptPaths } from './scripts.js';

/** With what Express and body parsers add. */
type NodeRequest = IncomingMessage & { originalUrl?: string; body?: unknown };

const ALREADY_READ = {
  status: 500,
  text: 'runs.middleware got a request whose body was read already; add it before body parsers',
};

const misplaced = new Tally('adapter-failed', () => ALREADY_READ.text);

export type Middleware = (request: IncomingMessage, response: ServerResponse, next?: () => unknown) => void;

/** Serves the POSTs for one path and the requests for `scripts`, and passes all else on. */
export function nodeMiddleware(
  path: string,
  limits: Limits,
  connections: Connections,
  scripts: ScriptPaths | undefined,
): Middleware {
  async function serve(request: NodeRequest, response: ServerResponse): Promise<void> {
    const parsed = typeof request.body === 'string' || request.body instanceof Uint8Array;
    const chunks = parsed
      ? [Buffer.from(request.body as string)]
      : (request.iterator?.({ destroyOnReturn: false }) ?? request);
    const body = !parsed && request.readableDidRead ? ALREADY_READ : await readBody(chunks, limits);
    if (body === ALREADY_READ) misplaced.add(1);
    if (response.headersSent || response.destroyed) return;
    const cors = corsHeaders(connections.origins, request.headers.origin);
    if (typeof body !== 'string') {
      response.writeHead(body.status, { ...cors, 'content-type': 'text/plain', connection: 'close' }).end(body.text);
      return;
    }
    const link = new EventStreamLink(body, outletOf(response, limits), limits);
    response.on('drain', () => detach(() => link.drained())).on('close', () => link.closed());
    // A page that tried again over the same connection would never reach another server, nor let this one exit.
    if (connections.closed) response.shouldKeepAlive = false;
    response.writeHead(200, { ...STREAM_HEADERS, ...cors });
    connections.accept(link, request.headers.origin);
  }

  return (request: NodeRequest, response, next) => {
    if (typeof response?.writeHead !== 'function')
      throw new TypeError(
        "runs.middleware takes Node's request and response. In Fastify, pass request.raw and reply.raw",
      );
    const { method } = request;
    const paths = [request.originalUrl, request.url].map((url) => url?.split('?', 1)[0] ?? '');
    const script = scripts && paths.map((asked) => scripts.get(asked)).find(Boolean);
    if (paths.includes(path) && method === 'POST') void detach(() => serve(request, response));
    else if (script && isRead(method))
      void answerScript(script, method, request.headers['if-none-match']).then((answer) => send(response, answer));
    else if (next) next();
    else response.writeHead(404).end();
  };
}

function send(response: ServerResponse, { status, headers, body }: ScriptAnswer): void {
  if (!response.headersSent && !response.destroyed) response.writeHead(status, headers).end(body ?? '');
}

function outletOf(response: ServerResponse, { watcherBytes }: Limits): Outlet {
  return {
    get waiting(): number {
      return response.writableLength;
    },
    get isFull(): boolean {
      return response.writableLength > Math.max(watcherBytes, response.writableHighWaterMark);
    },
    write: (bytes) => void (response.writableEnded || response.write(bytes)),
    end: () => void response.end(),
    abort: () => void response.destroy(),
  };
}
