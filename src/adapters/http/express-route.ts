import type { IncomingMessage } from 'node:http';
import { type Layer, matchMount } from './express-mount.js';

interface App {
  readonly parent?: App;
  readonly mountpath?: unknown;
  readonly _router?: { stack?: Layer[] };
  readonly router?: { stack?: Layer[] };
  readonly lazyrouter?: unknown;
}

interface Route {
  readonly path?: unknown;
}

interface Match {
  readonly route: Route | undefined;
  readonly baseUrl: string;
  readonly app: App | undefined;
}

const MATCH = Symbol('matched route');

type Request = IncomingMessage & { route?: Route; baseUrl?: string; app?: App; [MATCH]?: Match };

/** Shared by all requests, so that they keep one shape. */
const WATCHED_ROUTE = {
  configurable: true,
  get(this: Request): Route | undefined {
    return this[MATCH]?.route;
  },
  set(this: Request, route: Route): void {
    if (!this[MATCH]) Object.defineProperty(this, 'route', { ...WATCHED_ROUTE, enumerable: true });
    this[MATCH] = matchOf(this, route);
  },
};

function matchOf({ baseUrl = '', app }: Request, route: Route | undefined): Match {
  return { route, baseUrl, app };
}

/**
 * Notes where the request stands as Express picks a route, since `baseUrl` is put back when an error
 * leaves a router. The function that it returns works out the template, and only if someone asks.
 */
export function watchExpressRoute(request: Request): () => string | undefined {
  const { app: entry, route } = request;
  const earlier = Object.getOwnPropertyDescriptor(request, 'route');
  if (earlier?.set) {
    // Another library watches it too, and must go on hearing of it.
    const set = (route: Route): void => {
      earlier.set?.call(request, route);
      request[MATCH] = matchOf(request, route);
    };
    if (earlier.configurable) Object.defineProperty(request, 'route', { set });
  } else Reflect.defineProperty(request, 'route', WATCHED_ROUTE);
  // As a route's own middleware, this comes after the choice.
  if (route) request[MATCH] = matchOf(request, route);
  return () => request[MATCH] && templateOf(request[MATCH], entry);
}

function templateOf({ route, baseUrl, app }: Match, entry: App | undefined): string | undefined {
  if (typeof route?.path !== 'string') return undefined;
  if (baseUrl === '') return route.path;
  const apps = withParents(app);
  const root = withParents(entry).at(-1) ?? apps.at(-1);
  const mount = findMount(stackOf(root), baseUrl, { route, apps, within: root, depth: 0 });
  if (mount === undefined) return undefined;
  return route.path === '/' && mount ? mount : mount + route.path;
}

/** An app or a router can be mounted inside itself. */
const MAX_DEPTH = 16;

function withParents(app: App | undefined): App[] {
  const apps: App[] = [];
  for (let next = app; next && apps.length < MAX_DEPTH; next = next.parent) apps.push(next);
  return apps;
}

/** Of an app or a router. Express 4 throws if its `router` is read. */
function stackOf(holder: (App & { stack?: unknown }) | undefined): Layer[] | undefined {
  const stack = holder?.stack ?? (holder?.lazyrouter ? holder._router : holder?.router)?.stack;
  return Array.isArray(stack) ? stack : undefined;
}

interface Search {
  readonly route: Route;
  /** The route's app and those above it. */
  readonly apps: readonly App[];
  readonly within: App | undefined;
  readonly depth: number;
}

/** `baseUrl` holds real ids. This finds the mounts that lead to the route and use it up, and joins their patterns. */
function findMount(stack: Layer[] | undefined, url: string, search: Search): string | undefined {
  if (!stack || search.depth > MAX_DEPTH) return undefined;
  if (url === '' && stack.some(({ route }) => route === search.route)) return '';
  const child = search.apps.find(({ parent }) => parent && parent === search.within);
  const guesses = new Set<string>();
  for (const layer of stack) {
    if (layer.route) continue;
    // Express hides a mounted app in a function, so such a layer may be another app's.
    const hidden = layer.name === 'mounted_app';
    const target = hidden ? child : (layer.handle as App);
    const inner = stackOf(target);
    const mount = inner && matchMount(layer, url);
    if (!mount) continue;
    const within = search.apps.includes(target as App) ? target : search.within;
    const below = findMount(inner, url.slice(mount.length), { ...search, within, depth: search.depth + 1 });
    if (below === undefined) continue;
    if (!hidden || mount.template === child?.mountpath) return mount.template + below;
    guesses.add(mount.template + below);
  }
  return guesses.size === 1 ? [...guesses][0] : undefined;
}
