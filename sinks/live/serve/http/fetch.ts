import { detach } from '../../../../src/core/for-sinks.js';
import type { Limits } from '../../limits.js';
import type { Connections } from '../connections.js';
import { readBody } from './body.js';
import { corsHeaders, EventStreamLink, type Outlet, STREAM_HEADERS } from './link.js';
import { answerScript, isRead, type ScriptPaths } from './scripts.js';

/** Serves watchers on a host that speaks `Request` and `Response`. */
export function fetchHandler(
  limits: Limits,
  connections: Connections,
  scripts: ScriptPaths | undefined,
): (request: Request) => Promise<Response> {
  return async (request) => {
    if (typeof request?.headers?.get !== 'function')
      throw new TypeError('runs.fetch takes a Request. In Hono, pass context.req.raw; in Express, use runs.middleware');
    const script = scripts && (await serveScript(request, scripts));
    if (script) return script;
    const origin = request.headers.get('origin') ?? undefined;
    const cors = corsHeaders(connections.origins, origin);
    if (request.method !== 'POST')
      return new Response('Watch with a POST', { status: 405, headers: { ...cors, allow: 'POST' } });
    const body = await readBody((request.body as AsyncIterable<Uint8Array> | null) ?? [], limits);
    if (typeof body !== 'string') return new Response(body.text, { status: body.status, headers: cors });
    // Detached, since the stream serves runs that are not this request's.
    return detach(() => {
      const { stream, link } = openStream(body, limits);
      connections.accept(link, origin);
      return new Response(stream, { headers: { ...STREAM_HEADERS, ...cors } });
    });
  };
}

async function serveScript({ method, url, headers }: Request, scripts: ScriptPaths): Promise<Response | undefined> {
  if (!isRead(method)) return undefined;
  const { pathname } = new URL(url);
  // The host has routed the request here, and its app may stand below a base path.
  const name = [...scripts].find(([path]) => pathname.endsWith(path))?.[1];
  if (!name) return undefined;
  const { body, ...head } = await answerScript(name, method, headers.get('if-none-match') ?? undefined);
  return new Response(body, head);
}

function openStream(body: string, limits: Limits): { stream: ReadableStream<Uint8Array>; link: EventStreamLink } {
  let controller!: ReadableStreamDefaultController<Uint8Array>;
  const room = (): number => controller.desiredSize ?? limits.watcherBytes;
  const stream = new ReadableStream<Uint8Array>(
    {
      start(given) {
        controller = given;
      },
      pull: () => detach(() => link.drained()),
      cancel: () => link.closed(),
    },
    { highWaterMark: limits.watcherBytes, size: (chunk) => chunk.length },
  );
  const outlet: Outlet = {
    get waiting(): number {
      return limits.watcherBytes - room();
    },
    get isFull(): boolean {
      return room() <= 0;
    },
    write: (bytes) => controller.enqueue(bytes),
    end: () => controller.close(),
    abort: () => controller.error(new DOMException('The watcher stopped reading', 'AbortError')),
  };
  const link = new EventStreamLink(body, outlet, limits);
  return { stream, link };
}
