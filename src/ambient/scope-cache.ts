import { parentForValues } from '../core/context/ancestry.js';
import { setCache } from '../core/context/values.js';
import type { ScopeCache, ScopeState } from '../core/contract.js';

/** The nearest scope that is outermost, independent or has set an item. */
export function ownerOf(scope: ScopeState | undefined): ScopeState | undefined {
  let node = scope;
  while (node && !node.items && parentForValues(node)) node = parentForValues(node);
  return node?.outcome ? undefined : node;
}

export function cacheOf(scope: ScopeState | undefined): ScopeCache | undefined {
  const lacking: ScopeState[] = [];
  let above = ownerOf(scope);
  for (; above && !above.cache; above = ownerOf(parentForValues(above))) lacking.push(above);
  return lacking.reduceRight(addCache, above?.cache);
}

function addCache(above: ScopeCache | undefined, owner: ScopeState): ScopeCache {
  const family = above?.family ?? new Set();
  const cache: ScopeCache = { tables: new Map(), itemChanges: 0, defaults: new Map(), family };
  family.add(cache);
  if (above) owner.onEnd(() => family.delete(cache));
  return setCache(owner, cache);
}

/** The scope's cache, with new `tables` if an item that a load may have read has changed. */
export function freshCache(scope: ScopeState | undefined): ScopeCache | undefined {
  const cache = cacheOf(scope);
  if (!cache) return undefined;
  let itemChanges = 0;
  for (let node = scope; node; node = parentForValues(node)) itemChanges += node.itemChanges;
  if (itemChanges !== cache.itemChanges) cache.tables = new Map();
  cache.itemChanges = itemChanges;
  return cache;
}
