import { checkName } from '../core/base/checks.js';
import { currentFrame, storage } from '../core/context/store.js';
import { getItem, setItem } from '../core/context/values.js';

export interface Item<T> {
  readonly name: string;
  /** The value set by the nearest scope, short of an independent one. */
  get(): T | undefined;
  /** Sets it on the current scope, until that ends. Throws outside a scope. */
  set(value: T): void;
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
      if (scope) setItem(scope, item, value);
      else if (!storage.synchronous)
        throw new Error(`The item "${name}" was set outside a scope; call set() inside runScope or a request`);
    },
  };
  return item;
}
