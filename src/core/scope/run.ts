import { checkFunction, isThenable } from '../base/checks.js';
import { isPromise } from '../base/promises.js';
import { runnerFor } from '../context/bind.js';
import { activeContext } from '../context/otel-api.js';
import { currentFrame } from '../context/store.js';
import { switchesInForce } from '../context/switches.js';
import type { ScopeState } from '../contract.js';
import { copyData } from '../message/copy.js';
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

/**
 * `runScope` for synchronous code. It returns and throws as `fn` does, and starts a flush without waiting for it.
 *
 * @example
 * const total = runScopeSync('price', () => price(cart));
 */
export function runScopeSync<T>(nameOrOptions: string | ScopeOptions, fn: (scope: Scope) => T): T {
  return runSync('runScope', nameOrOptions, fn);
}

/** `asyncForm` is the function to recommend if `fn` turns out to be asynchronous. */
export function runSync<T>(asyncForm: string, nameOrOptions: string | ScopeOptions, fn: (scope: Scope) => T): T {
  const where = `${asyncForm}Sync`;
  const options = readOptions(where, nameOrOptions);
  checkFunction(where, 'fn', fn);
  const scope = openScope(options);
  return scope.run(() => {
    let failure: Failure | undefined;
    try {
      const value = fn(scope);
      if (!isThenable(value)) return offerResult(scope, value);
      // No one else has the promise. Any other thenable is left alone, since a query builder would start.
      if (isPromise(value)) value.catch((error: unknown) => scope.error(`${scope.name} failed later`, error));
      throw new TypeError(`${where}: fn returned a promise; use await ${asyncForm}(…) for asynchronous code`);
    } catch (error) {
      failure = { error };
      throw error;
    } finally {
      void endScope(scope, failure);
    }
  });
}

function offerResult<T>(scope: ScopeState, value: T): T {
  for (const { traits } of scope.listed) traits.onResult?.(scope, copyData(value));
  return value;
}

export function runOpened<T>(scope: ScopeState, fn: (scope: ScopeState) => T): Promise<Awaited<T>> {
  // The await is inside the context as well, because query builders start only when awaited.
  return scope.run(() => settle(scope, fn));
}

async function settle<T>(scope: ScopeState, fn: (scope: ScopeState) => T): Promise<Awaited<T>> {
  let failure: Failure | undefined;
  try {
    return offerResult(scope, await fn(scope));
  } catch (error) {
    failure = { error };
    throw error;
  } finally {
    const ending = endScope(scope, failure);
    if (ending) await ending;
  }
}

/**
 * Notes the caller's context now, and returns what starts a job in it later, when the caller may have ended.
 * The job is independent, and keeps only those switches that are meant to follow work.
 */
export function prepareJob(): <T>(
  options: ScopeOptions,
  fn: (scope: Scope) => T,
) => { scope: Scope; result: Promise<Awaited<T>> } {
  const frame = currentFrame();
  const switches = switchesInForce(frame)
    .filter(({ kind, endsWithBlock, revocable }) => kind === 'switcher' && !(endsWithBlock ?? revocable))
    .map((entry) => ({ ...entry, revocable: false }));
  const run = runnerFor({ scope: frame.scope, switches, writers: frame.writers }, activeContext());
  return (options, fn) => {
    const scope = run(() => openScope({ ...options, independent: true }, { ownSwitches: true }));
    return { scope, result: runOpened(scope, fn) };
  };
}
