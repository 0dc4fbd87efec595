import { pinFields } from '../base/pin.js';
import { type Frame, KEY_PREFIX, type Shared, type SingletonName } from '../contract.js';
import { runtime } from '../runtime.js';

const EMPTY_FRAME: Frame = { scope: undefined, switches: [], writers: undefined };

/** One value per thread under a versioned name, whichever copy of the package asks first. */
export function singleton<T extends object>(name: SingletonName, create: () => T): T {
  const holder = globalThis as unknown as Record<symbol, T | undefined>;
  const key = Symbol.for(KEY_PREFIX + name);
  if (holder[key] === undefined) Object.defineProperty(holder, key, { value: pinFields(create()) });
  return holder[key] as T;
}

export function debugRequested(): boolean {
  return !['', '0', 'false'].includes(runtime.environment('SCOPEBUS_DEBUG') ?? '');
}

export const shared: Shared = singleton<Shared>('store', () => ({
  storage: runtime.createStorage(),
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
