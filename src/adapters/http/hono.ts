import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Context, HonoRequest, MiddlewareHandler } from 'hono';
import { tooOld } from '../../core/base/versions.js';
import { getItem } from '../../core/context/values.js';
import { chooser } from '../choose.js';
import { hasFixedBody } from './fixed-body.js';
import { loadRouteHelper, routeOf } from './hono-route.js';
import { openNodeRequest, scopeOf } from './node-request.js';
import { REQUEST, RequestScope, type RequestScopeOptions, setRouteFinder } from './request-scope.js';
import type { RequestFacts } from './request-span.js';

export type { RequestScopeOptions };

/** What @hono/node-server puts in `env`. */
interface NodeBindings {
  incoming?: IncomingMessage;
  outgoing?: ServerResponse;
}

/**
 * Runs each request in a fresh scope. Add it before other middleware. Its option functions get Hono's context.
 *
 * @example
 * app.use(scopeMiddleware({ attributes: (context) => ({ tenant: context.req.header('x-tenant') }) }));
 */
export function scopeMiddleware(options: RequestScopeOptions<Context> = {}): MiddlewareHandler {
  const choose = chooser('scopeMiddleware', options, ['serverTiming']);
  return async (context, next) => {
    const { incoming, outgoing } = (context.env ?? {}) as NodeBindings;
    const { req } = context;
    // Middleware sees nothing of Hono until a request comes.
    if (req.path === undefined) throw tooOld('scopeMiddleware', 'hono', '3.1', 'a request with no path');
    const onNode = incoming !== undefined && outgoing !== undefined;
    const loading = loadRouteHelper(context);
    const route = (): string | undefined => routeOf(context);
    const opened = onNode
      ? (scopeOf(incoming) ?? openNodeRequest(incoming, outgoing, choose(context)))
      : new RequestScope(factsOf(req), choose(context));
    // Not at the span's start: which handler answers is still open.
    setRouteFinder(opened, route);
    opened.offer(REQUEST.hono, req);
    if (!onNode) endOnAbort(opened, req.raw.signal);
    try {
      await opened.scope.run(next);
    } catch (error) {
      opened.failure = { error };
      if (!onNode) opened.end(500);
      throw error;
    }
    if (context.error) opened.failure = { error: context.error };
    if (loading) await loading;
    setRouteFinder(opened, route);
    if (!onNode && opened.timing) addHeader(context, 'Server-Timing', opened.timing.header());

    const response = context.res;
    const end = (): void => void (onNode || opened.end(response.status));
    if (opened.scope.run(() => hasFixedBody(response))) return end();
    // Hono drops the body of a HEAD response unread.
    if (req.method === 'HEAD' || !response.body) return end();
    context.res = new Response(scopedBody(response.body, opened, end), response);
  };
}

function factsOf(request: HonoRequest): RequestFacts {
  const connection: RequestFacts['connection'] = () => {
    const [, scheme = 'http', host] = /^(\w+):\/\/([^/?#]*)/.exec(request.url) ?? [];
    return { scheme, host };
  };
  return { method: request.method, url: request.path, headers: request.header(), connection };
}

/** `context.header` makes a new response from the body's stream, so it is only for headers that are immutable. */
function addHeader(context: Context, name: string, value: string): void {
  try {
    context.res.headers.append(name, value);
  } catch {
    context.header(name, value, { append: true });
  }
}

function endOnAbort(opened: RequestScope, signal: AbortSignal): void {
  const leave = (): void => opened.end(undefined);
  if (signal.aborted) queueMicrotask(leave);
  signal.addEventListener('abort', leave);
  opened.scope.onEnd(() => signal.removeEventListener('abort', leave));
}

/** The server reads a body from outside the scope, and a stream's `pull` runs in its reader's context. */
function scopedBody(
  body: ReadableStream<Uint8Array>,
  opened: RequestScope,
  end: () => void,
): ReadableStream<Uint8Array> {
  const { scope } = opened;
  const reader = body.getReader();
  const source: UnderlyingDefaultSource<Uint8Array> = {
    async pull(controller) {
      try {
        const { done, value } = await scope.run(() => reader.read());
        if (!done) return controller.enqueue(value);
        end();
        controller.close();
      } catch (error) {
        opened.failure ??= { error };
        opened.end(undefined);
        throw error;
      }
    },
    cancel(reason) {
      opened.end(undefined);
      return scope.run(() => reader.cancel(reason));
    },
  };
  // Two ahead, so that a short body ends its scope even if a test never reads it.
  return new ReadableStream(source, { highWaterMark: 2 });
}

/** The request that the calling code works for, until its scope ends. */
export function currentRequest(): HonoRequest | undefined {
  return getItem(REQUEST.hono) as HonoRequest | undefined;
}
