import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Context, HonoRequest, MiddlewareHandler } from 'hono';
import { tooOld } from '../../core/base/versions.js';
import { getItem } from '../../core/context/values.js';
import { chooser } from '../choose.js';
import { openNodeRequest, scopeOf } from './node-request.js';
import { REQUEST, RequestScope, type RequestScopeOptions } from './request-scope.js';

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
    const opened = onNode
      ? (scopeOf(incoming) ?? openNodeRequest(incoming, outgoing, choose(context)))
      : new RequestScope(req.method, req.path, req.header(), choose(context));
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
    if (opened.scope.span) opened.route = await routeOf(context);
    if (!onNode && opened.timing) context.header('Server-Timing', opened.timing.header(), { append: true });

    const response = context.res;
    if (onNode && hasFixedBody(response)) return;
    const end = (): void => void (onNode || opened.end(response.status));
    // Hono drops the body of a HEAD response unread.
    if (!response.body || req.method === 'HEAD') return end();
    context.res = new Response(scopedBody(response.body, opened, end), response);
  };
}

/** Middleware is among the matches too, and is registered for all methods. */
async function routeOf(context: Context): Promise<string | undefined> {
  const routes = await routesOf(context);
  return (routes.find(({ method }) => method !== 'ALL') ?? routes.at(-1))?.path;
}

type Routes = readonly { method: string; path: string }[];

let routeHelper: Promise<typeof import('hono/route') | undefined> | undefined;

/** Hono 5 has only the helper, which a static import would demand of the versions before 4.8 too. */
async function routesOf(context: Context): Promise<Routes> {
  const { matchedRoutes } = context.req as { matchedRoutes?: Routes };
  if (matchedRoutes) return matchedRoutes;
  routeHelper ??= import('hono/route').catch(() => undefined);
  return (await routeHelper)?.matchedRoutes(context) ?? [];
}

function endOnAbort(opened: RequestScope, signal: AbortSignal): void {
  const leave = (): void => opened.end(undefined);
  if (signal.aborted) queueMicrotask(leave);
  signal.addEventListener('abort', leave);
  opened.scope.onEnd(() => signal.removeEventListener('abort', leave));
}

/** @hono/node-server keeps a body as it was given until someone asks for a stream, which is slow. If this cannot tell, it says no. */
function hasFixedBody(response: Response): boolean {
  const key = Object.getOwnPropertySymbols(response).find((symbol) => symbol.description === 'cache');
  const parts: unknown = key && Reflect.get(response, key);
  return Array.isArray(parts) && (parts[1] === null || typeof parts[1] === 'string' || parts[1] instanceof Uint8Array);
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
