import { endScope, type Failure } from './end-scope.js';
import { openScope, readOptions, type ScopeOptions } from './open-scope.js';
import { checkFunction } from './options.js';
import type { Scope } from './scope.js';
import type { ScopeNode } from './scope-node.js';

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

export function runOpened<T>(scope: ScopeNode, fn: (scope: ScopeNode) => T): Promise<Awaited<T>> {
  // The await is inside the context as well, because query builders start only when awaited.
  return scope.run(() => settle(scope, fn));
}

async function settle<T>(scope: ScopeNode, fn: (scope: ScopeNode) => T): Promise<Awaited<T>> {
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
