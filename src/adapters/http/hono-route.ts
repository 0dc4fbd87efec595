import type { Context } from 'hono';

interface Route {
  readonly method: string;
  readonly path: string;
  readonly handler?: Handler;
}

/** Hono wraps the handlers of a mounted app that has an error handler of its own. */
type Handler = { readonly length: number; readonly __COMPOSED_HANDLER?: Handler };

let helper: typeof import('hono/route') | undefined;
let loading: Promise<unknown> | undefined;

/** Hono 5 has only the helper, which a static import would demand of the versions before 4.8 too. */
export function loadRouteHelper(context: Context): Promise<unknown> | undefined {
  if (helper || 'matchedRoutes' in context.req) return undefined;
  loading ??= import('hono/route').then(
    (loaded) => (helper = loaded),
    () => undefined,
  );
  return loading;
}

/** Middleware is among the matches too. The route is the handler that answered, or the one that middleware answered for. */
export function routeOf(context: Context): string | undefined {
  const { matchedRoutes, routeIndex = 0 } = context.req as { matchedRoutes?: readonly Route[]; routeIndex?: number };
  const routes: readonly Route[] = (matchedRoutes ?? helper?.matchedRoutes(context) ?? []).slice(routeIndex);
  const [last] = routes;
  // A handler may take `next` and still answer. Then only a wildcard, or `use`, marks middleware.
  const answered = last && last.method !== 'ALL' && context.finalized;
  if (answered && !last.path.endsWith('*')) return last.path;
  const handler = routes.find((route) => !takesNext(route.handler));
  if (handler || !context.finalized || context.res.status === 404) return handler?.path;
  // Hono 5 winds `routeIndex` back as each `next` returns, so there the last route with a method is the best guess.
  return (answered ? last : routes.findLast(({ method }) => method !== 'ALL'))?.path;
}

/** Hono's own test for middleware, in `inspectRoutes`. */
function takesNext(handler: Handler | undefined): boolean {
  return handler?.__COMPOSED_HANDLER ? takesNext(handler.__COMPOSED_HANDLER) : (handler?.length ?? 0) > 1;
}
