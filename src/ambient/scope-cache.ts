import type { ScopeNode } from '../core/scope-node.js';
import { above } from './item.js';

export interface Entry {
  /** The part of its key that comes from the arguments. */
  readonly args: string;
  value: unknown;
  pending: boolean;
  /** What it was loaded under changed before the load was done. */
  tainted: boolean;
}

/** The cache of one scope. */
export interface ScopeCache {
  /** A table for each cached function. */
  tables: Map<object, Map<string, Entry>>;
  /** Sums the item changes of the scope and those above it. */
  itemChanges: number;
  /** The computed defaults of switchers that were read here, and what each gave. */
  readonly defaults: Map<() => unknown, unknown>;
  /** Every cache in the same unit of work, so that an invalidation reaches them all. */
  readonly family: Set<ScopeCache>;
}

/** The nearest scope that is outermost, independent or has set an item. */
function ownerOf(scope: ScopeNode | undefined): ScopeNode | undefined {
  let node = scope;
  while (node && !node.items && above(node)) node = above(node);
  return node?.outcome ? undefined : node;
}

export function cacheOf(scope: ScopeNode | undefined): ScopeCache | undefined {
  const owner = ownerOf(scope);
  if (!owner) return undefined;
  if (!owner.cache) {
    const family = cacheOf(above(owner))?.family;
    const cache: ScopeCache = { tables: new Map(), itemChanges: 0, defaults: new Map(), family: family ?? new Set() };
    cache.family.add(cache);
    if (family) owner.onEnd(() => family.delete(cache));
    owner.cache = cache;
  }
  return owner.cache as ScopeCache;
}

/** The scope's tables, emptied first if an item or a default that a load may have read has changed. */
export function freshTables(scope: ScopeNode | undefined): ScopeCache['tables'] | undefined {
  const cache = cacheOf(scope);
  if (!cache) return undefined;
  let itemChanges = 0;
  for (let node = scope; node; node = above(node)) itemChanges += node.itemChanges;
  if (itemChanges !== cache.itemChanges) empty(cache);
  cache.itemChanges = itemChanges;
  try {
    for (const compute of cache.defaults.keys()) readDefault(scope, compute);
  } catch {
    empty(cache);
  }
  return cache.tables;
}

/** A computed default is a switch value too, but one that can change without any switch being set. */
export function readDefault<T>(scope: ScopeNode | undefined, compute: () => T): T {
  const value = compute();
  const cache = cacheOf(scope);
  if (cache?.defaults.has(compute) && !Object.is(cache.defaults.get(compute), value)) empty(cache);
  cache?.defaults.set(compute, value);
  return value;
}

/** A new map, so that a load still under way can tell. */
function empty(cache: ScopeCache): void {
  cache.tables = new Map();
}
