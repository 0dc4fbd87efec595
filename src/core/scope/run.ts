import { checkFunction } from '../base/checks.js';
import type { ScopeState } from '../contract.js';
import type { Scope } from '../types/scope.js';
import { endScope } from './end.js';
import type { Failure } from './failures.js';
import { openScope } from './open.js';
import { readOptions, type ScopeOptions } from './options.js';

/**
 * Calls `fn` at once in a new scope, which ends when `fn` settles. The promise settles as `fn` did,
 * once the sinks listed here have flushed. Bad options throw.
 *
 * @example
 * await runScope({ name: 'import', sinks: [loggerSink()] }, () => importItems(rows));
 */
export function runScope<T>(nameOrOptions: string | ScopeOptions, fn: (scope: Scope) => T): Promise<Awaited<T>> {
  const options = readOptions('runScope', nameOrOptions);
  checkFunction('runScope', 'fn', fn);
  return runOpened(openScope(options), fn);
}

export function runOpened<T>(scope: ScopeState, fn: (scope: ScopeState) => T): Promise<Awaited<T>> {
  // The await is inside the context as well, because query builders start only when awaited.
  return scope.run(() => settle(scope, fn));
}

async function settle<T>(scope: ScopeState, fn: (scope: ScopeState) => T): Promise<Awaited<T>> {
  let failure: Failure | undefined;
  try {
    return await fn(scope);
  } catch (error) {
    failure = { error };
    throw error;
  } finally {
    const ending = endScope(scope, failure);
    if (ending) await ending;
  }
}
