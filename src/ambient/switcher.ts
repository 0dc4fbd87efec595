import { checkKeys, checkName, checkOptional } from '../core/base/checks.js';
import { currentFrame, shared } from '../core/context/store.js';
import { findSwitch } from '../core/context/switches.js';
import type { Scope } from '../core/types/scope.js';
import { readDefault } from './computed-defaults.js';
import { type Definition, enter, holdDuring, runWith, type Settled } from './setting.js';

export interface SwitcherOptions<T> {
  /** A function is called each time the default is read. */
  default?: T | (() => T);
  /** Work that outlives the block no longer sees the value, as with a disabler. For impersonation. */
  endsWithBlock?: boolean;
  /** The value travels in carriers, as JSON, under the switcher's name. */
  portable?: boolean;
}

export interface Switcher<T> {
  readonly name: string;
  readonly current: T;
  run<Result>(value: T, fn: () => Result): Settled<Result>;
  /** For `using`, in synchronous code only. */
  enter(value: T): Disposable;
  /** Holds the value in a scope and below it until the scope ends. For middleware. */
  during(scope: Scope | undefined, value: T): void;
}

/**
 * Defines an ambient value that follows the work started under it.
 *
 * @example
 * const Language = defineSwitcher('language', { default: 'en' });
 * await Language.run('fr', () => render(page));
 */
export function defineSwitcher<T>(name: string, options: SwitcherOptions<T> & { default: T | (() => T) }): Switcher<T>;
export function defineSwitcher<T>(name: string, options?: SwitcherOptions<T>): Switcher<T | undefined>;
export function defineSwitcher<T>(name: string, options: SwitcherOptions<T> = {}): Switcher<T> {
  checkName('defineSwitcher', 'name', name);
  checkKeys('defineSwitcher', options, ['default', 'endsWithBlock', 'portable']);
  const { default: fallback, endsWithBlock = false, portable = false } = options;
  checkOptional('defineSwitcher', 'endsWithBlock', endsWithBlock, 'boolean');
  checkOptional('defineSwitcher', 'portable', portable, 'boolean');
  if (portable) claimPortableName(name, endsWithBlock);
  const definition: Definition = { key: portable ? name : {}, name, kind: 'switcher', endsWithBlock };
  return {
    name,
    get current(): T {
      const frame = currentFrame();
      const found = findSwitch(frame, definition.key);
      if (found) return found.value as T;
      return typeof fallback === 'function' ? readDefault(frame, fallback as () => T) : (fallback as T);
    },
    run: (value, fn) => runWith(definition, value, fn),
    enter: (value) => enter(definition, value),
    during: (scope, value) => holdDuring(definition, scope, value),
  };
}

function claimPortableName(name: string, endsWithBlock: boolean): void {
  if (endsWithBlock) {
    throw new TypeError(
      `defineSwitcher: "${name}" cannot be both portable and endsWithBlock, since a carrier outlives the block`,
    );
  }
  if (shared.portableNames.has(name)) {
    throw new TypeError(
      `defineSwitcher: there is a portable switcher named "${name}" already, and a carrier could not tell the two apart. If its module is loaded twice, keep it on globalThis`,
    );
  }
  shared.portableNames.add(name);
}
