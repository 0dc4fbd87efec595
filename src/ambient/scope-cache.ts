import { parentForValues } from '../core/context/ancestry.js';
import { setCache } from '../core/context/values.js';
import type { ScopeCache, ScopeState } from '../core/contract.js';

/** The nearest scope that is outermost, independent or has set an item. */
function ownerOf(scope: ScopeState | undefined): ScopeState | undefined {
  let node = scope;
  while (node && !node.items && parentForValues(node)) node = parentForValues(node);
  return node?.outcome ? undefined : node;
}

export function cacheOf(scope: ScopeState | undefined): ScopeCache | undefined {
  const owner = ownerOf(scope);
  if (!owner || owner.cache) return owner?.cache;
  const family = cacheOf(parentForValues(owner))?.family;
  const cache: ScopeCache = { tables: new Map(), itemChanges: 0, defaults: new Map(), family: family ?? new Set() };
  cache.family.add(cache);
  if (family) owner.onEnd(() => family.delete(cache));
  return setCache(owner, cache);
}

/** The scope's tables, emptied first if an item or a default that a load may have read has changed. */
export function freshTables(scope: ScopeState | undefined): ScopeCache['tables'] | undefined {
  const cache = cacheOf(scope);
  if (!cache) return undefined;
  let itemChanges = 0;
  for (let node = scope; node; node = parentForValues(node)) itemChanges += node.itemChanges;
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
export function readDefault<T>(scope: ScopeState | undefined, compute: () => T): T {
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
