import { AsyncLocalStorage } from 'node:async_hooks';
import type { Audience } from './audience.js';
import type { Level } from './levels.js';
import type { Redaction } from './redaction.js';
import type { Problem } from './report.js';
import type { Route } from './route.js';
import type { ScopeNode } from './scope-node.js';
import type { Switch } from './switches.js';

/** The ambient context. A frame never changes: entering a scope or a switch makes a new one. */
export interface Frame {
  readonly scope: ScopeNode | undefined;
  readonly switches: readonly Switch[];
  /** The sinks whose hooks started the running code, outermost first. */
  readonly writers: readonly Route[] | undefined;
}

export const EMPTY_FRAME: Frame = { scope: undefined, switches: [], writers: undefined };

export interface Flushable {
  flush(): unknown;
}

/**
 * Everything that installed copies of the package share. Copies also work on each other's frames,
 * routes and scopes, so those use neither `instanceof` nor `#private` fields, and a change to any
 * of these shapes that an older copy could not read needs a new version in the key.
 */
interface Shared {
  readonly storage: AsyncLocalStorage<Frame | undefined>;
  rootRoutes: readonly Route[];
  rootLevel: Level;
  rootAudience: Audience | undefined;
  redact: Redaction | undefined;
  onError: ((problem: Problem) => unknown) | undefined;
  flushTimeout: number;
  debug: boolean;
  /** Rises when a level or the root changes, which outdates every cached audience at once. */
  stamp: number;
  readonly stampListeners: Set<() => void>;
  sequence: number;
  readonly routes: WeakMap<object, Route>;
  /** What `flush()` must reach besides the root's sinks, with the number of holders of each. */
  readonly flushables: Map<Flushable, number>;
  /** How many sink hooks are on the stack, and the deliveries that wait for them to return. */
  writing: number;
  readonly backlog: (() => void)[];
  readonly portableNames: Set<string>;
}

/** One value per thread under a versioned name, whichever copy of the package asks first. */
export function singleton<T>(name: string, create: () => T): T {
  const holder = globalThis as unknown as Record<symbol, T | undefined>;
  const key = Symbol.for(`scopebus.v1.${name}`);
  if (holder[key] === undefined) Object.defineProperty(holder, key, { value: create() });
  return holder[key] as T;
}

export function debugRequested(): boolean {
  return !['', '0', 'false'].includes(process.env.SCOPEBUS_DEBUG ?? '');
}

export const shared: Shared = singleton<Shared>('store', () => ({
  storage: new AsyncLocalStorage(),
  rootRoutes: [],
  rootLevel: 'info',
  rootAudience: undefined,
  redact: undefined,
  onError: undefined,
  flushTimeout: 2000,
  debug: debugRequested(),
  stamp: 0,
  stampListeners: new Set(),
  sequence: 0,
  routes: new WeakMap(),
  flushables: new Map(),
  writing: 0,
  backlog: [],
  portableNames: new Set(),
}));

export const storage: Shared['storage'] = shared.storage;

export function currentFrame(): Frame {
  return storage.getStore() ?? EMPTY_FRAME;
}
