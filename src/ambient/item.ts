import { checkName } from '../core/options.js';
import type { ScopeNode } from '../core/scope-node.js';
import { currentFrame } from '../core/store.js';
import { Wall } from '../core/wall.js';

export interface Item<T> {
  readonly name: string;
  /** The value set by the nearest scope, short of an independent one. */
  get(): T | undefined;
  /** Sets it on the current scope, until that ends. Throws outside a scope. */
  set(value: T): void;
}

/** The next scope up whose items and cache this one may use. */
export function above(scope: ScopeNode): ScopeNode | undefined {
  return scope.wall === Wall.none ? scope.up : undefined;
}

export function getItem(key: object): unknown {
  for (let node = currentFrame().scope; node; node = above(node)) {
    if (node.items?.has(key)) return node.items.get(key);
  }
  return undefined;
}

export function setItem(scope: ScopeNode, key: object, value: unknown): void {
  // An ended scope holds nothing. It is walled off, or a read would find the value that this one was meant to cover.
  if (scope.outcome) scope.wall = Math.max(scope.wall, Wall.items);
  else {
    scope.items ??= new Map();
    scope.items.set(key, value);
    scope.itemChanges++;
  }
}

/**
 * Defines a value that one scope sets and the code below it reads.
 *
 * @example
 * const Portal = defineItem<PortalSettings>('portal');
 */
export function defineItem<T>(name: string): Item<T> {
  checkName('defineItem', 'name', name);
  const item: Item<T> = {
    name,
    get: () => getItem(item) as T | undefined,
    set(value: T): void {
      const { scope } = currentFrame();
      if (!scope)
        throw new Error(`The item "${name}" was set outside a scope; call set() inside runScope or a request`);
      setItem(scope, item, value);
    },
  };
  return item;
}
