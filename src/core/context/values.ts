import { Isolation, type ScopeCache, type ScopeState, type Switch, type ValueFields } from '../contract.js';
import { isolate, parentForValues } from './ancestry.js';
import { currentFrame } from './store.js';

// What a scope holds for the code below it: items, a cache, and switches set with `during`.

type WithValues = ScopeState & ValueFields;

export function getItem(key: object): unknown {
  for (let scope = currentFrame().scope; scope; scope = parentForValues(scope)) {
    if (scope.items?.has(key)) return scope.items.get(key);
  }
  return undefined;
}

export function setItem(scope: WithValues, key: object, value: unknown): void {
  // An ended scope holds nothing. It is isolated, or a read would find the value that this one was meant to cover.
  if (scope.outcome) isolate(scope, Isolation.values);
  else {
    scope.items ??= new Map();
    scope.items.set(key, value);
    scope.itemChanges++;
  }
}

export function setCache(scope: WithValues, cache: ScopeCache): ScopeCache {
  scope.cache = cache;
  return cache;
}

export function holdSwitch(scope: WithValues, added: Switch): void {
  scope.held = [...(scope.held ?? []).filter(({ key }) => key !== added.key), added];
}

export function releaseValues(scope: WithValues): void {
  if (scope.items) isolate(scope, Isolation.values);
  if (scope.held) for (const held of scope.held) held.alive = false;
  scope.items = scope.cache = scope.held = undefined;
}
