import { checkName } from '../core/base/checks.js';
import { currentFrame } from '../core/context/store.js';
import { findSwitch } from '../core/context/switches.js';
import type { Scope } from '../core/types/scope.js';
import { type Definition, enter, holdDuring, runWith, type Settled } from './setting.js';

export interface Disabler {
  readonly name: string;
  readonly isActive: boolean;
  /** Active until `fn` returns or its promise settles. Work that outlives that sees it off. */
  run<Result>(fn: () => Result): Settled<Result>;
  /** For `using`, in synchronous code only. */
  enter(): Disposable;
  /** Active in a scope and below it until the scope ends. For middleware. */
  during(scope: Scope | undefined): void;
}

/**
 * Defines a switch that lifts one protection for one block.
 *
 * @example
 * const SecurityDisabler = defineDisabler('security');
 * const all = await SecurityDisabler.run(() => items.list());
 */
export function defineDisabler(name: string): Disabler {
  checkName('defineDisabler', 'name', name);
  const definition: Definition = { key: {}, name, kind: 'disabler', endsWithBlock: true };
  return {
    name,
    get isActive(): boolean {
      return findSwitch(currentFrame(), definition.key) !== undefined;
    },
    run: (fn) => runWith(definition, true, fn),
    enter: () => enter(definition, true),
    during: (scope) => holdDuring(definition, scope, true),
  };
}
