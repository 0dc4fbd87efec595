import type { IncomingMessage, ServerResponse } from 'node:http';
import { show } from '../../core/base/checks.js';
import type { Chosen } from '../choose.js';
import { watchExpressRoute } from '../http/express-route.js';
import { openNodeRequest, scopeOf } from '../http/node-request.js';
import { REQUEST, type RequestScope, setRouteFinder } from '../http/request-scope.js';

export type Choose = (request: IncomingMessage) => Chosen;

export interface HttpAdapter {
  getType(): string;
  getInstance(): unknown;
}

type Handler<Request, Response> = (request: Request, response: Response, next: () => void) => void;
type Open = (request: IncomingMessage, response: ServerResponse, route?: () => string | undefined) => RequestScope;

interface Express {
  request: object;
  handle: Handler<IncomingMessage, ServerResponse>;
}

interface Fastify {
  use?(middleware: Handler<IncomingMessage, ServerResponse>): unknown;
  addHook(
    name: 'onRequest',
    hook: Handler<{ raw: IncomingMessage; routeOptions?: { url?: string } }, { raw: ServerResponse }>,
  ): unknown;
}

const served = new WeakSet<HttpAdapter>();

/** Not through Nest's own middleware, which runs after the body parser and misses paths outside a global prefix. */
export function scopeRequests(adapter: HttpAdapter, choose: Choose): void {
  if (served.has(adapter)) return;
  const open: Open = (request, response, route) =>
    scopeOf(request) ?? openNodeRequest(request, response, choose(request), route);
  const type = adapter.getType();
  if (type === 'express') scopeExpress(adapter.getInstance() as Express, open);
  else if (type === 'fastify') scopeFastify(adapter.getInstance() as Fastify, open);
  else throw new Error(`ScopeModule serves Express and Fastify, not ${show(type)}`);
  served.add(adapter);
}

/** `use` would create the router, and Express would then ignore the routing settings that main.ts makes. */
function scopeExpress(app: Express, open: Open): void {
  const { handle } = app;
  app.handle = (request, response, next) => {
    // Express does this next. Done now, it gives the options' functions `request.ip` and the like.
    Object.setPrototypeOf(request, app.request);
    const opened = scopeOf(request) ?? open(request, response, watchExpressRoute(request));
    return opened.scope.run(() => handle.call(app, request, response, next));
  };
}

function scopeFastify(app: Fastify, open: Open): void {
  // Where Nest has added the hook that runs middleware already, ours comes after it.
  app.use?.((request, response, next) => open(request, response).scope.run(next));
  app.addHook('onRequest', (request, reply, next) => {
    const route = (): string | undefined => request.routeOptions?.url;
    const opened = open(request.raw, reply.raw, route);
    opened.offer(REQUEST.fastify, request);
    setRouteFinder(opened, route);
    opened.scope.run(next);
  });
}
