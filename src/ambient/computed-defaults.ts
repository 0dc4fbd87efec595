import { currentFrame, singleton, storage } from '../core/context/store.js';
import { addSwitch } from '../core/context/switch-list.js';
import type { DefaultReads, Frame, ScopeCache, Switch } from '../core/contract.js';
import { cacheOf } from './scope-cache.js';

// A computed default is a switch value that can change without any switch being set. So a cached
// result remembers the defaults that its own load read, and is served only while they give the same.

const LOAD_KEY = singleton('loadKey', () => ({}));
/** Stands for a default that threw, or gave one load two values. Nothing equals it later. */
const UNREPEATABLE = Symbol('unrepeatable');

/** Runs a load, and notes in `reads` the computed defaults that it reads, also after an `await`. */
export function watchDefaults<T>({ scope, switches, writers }: Frame, reads: DefaultReads, load: () => T): T {
  // A switch, because every copy of the package passes those on to the scopes and blocks that it opens.
  const mark: Switch = {
    key: LOAD_KEY,
    name: 'cached load',
    kind: 'switcher',
    value: undefined,
    depth: scope?.depth ?? 0,
    revocable: false,
    alive: true,
    site: undefined,
    reads,
  };
  return storage.run({ scope, switches: addSwitch(switches, mark), writers }, load);
}

function readsOf({ switches }: Frame): DefaultReads | undefined {
  return switches.findLast(({ key }) => key === LOAD_KEY)?.reads;
}

function note(reads: DefaultReads, compute: () => unknown, value: unknown): void {
  reads.set(compute, reads.has(compute) && !Object.is(reads.get(compute), value) ? UNREPEATABLE : value);
}

export function readDefault<T>(frame: Frame, compute: () => T): T {
  let value: unknown = UNREPEATABLE;
  try {
    value = compute();
    return value as T;
  } finally {
    const reads = readsOf(frame);
    if (reads) note(reads, compute, value);
    tellOlderCopy(cacheOf(frame.scope), compute, value);
  }
}

/** A load that uses another cached result depends on whatever that one read. */
export function passOnReads(reads: DefaultReads): void {
  const outer = reads.size > 0 ? readsOf(currentFrame()) : undefined;
  if (outer) for (const [compute, value] of reads) note(outer, compute, value);
}

const checking = new Set<DefaultReads>();

/** Whether each of these defaults gives here and now what it gave then. */
export function stillHold(reads: DefaultReads): boolean {
  // A default may ask for the very result that is being checked.
  if (reads.size === 0 || checking.has(reads)) return true;
  checking.add(reads);
  try {
    return [...reads].every(([compute, value]) => value !== UNREPEATABLE && Object.is(compute(), value));
  } catch {
    return false;
  } finally {
    checking.delete(reads);
  }
}

/** An older copy's cached functions fill `tables`, and learn of defaults only from the scope's cache. */
function tellOlderCopy(cache: ScopeCache | undefined, compute: () => unknown, value: unknown): void {
  if (!cache?.tables.size) return;
  if (cache.defaults.has(compute) && !Object.is(cache.defaults.get(compute), value)) cache.tables = new Map();
  cache.defaults.set(compute, value);
}

/** An older copy's switchers do not say which load read them, so they count for every load in the scope. */
export function hearOlderCopy(cache: ScopeCache, reads: DefaultReads): void {
  for (const [compute, value] of cache.defaults) note(reads, compute, value);
}
