import { checkCount, checkFunction, checkKeys, checkOptional, isThenable } from '../core/base/checks.js';
import { adopt, isPromise } from '../core/base/promises.js';
import { currentFrame, singleton, storage } from '../core/context/store.js';
import { cancellationOf } from '../core/scope/cancellation.js';
import { keyOfSwitches, keyOfValues } from './cache-key.js';
import { hearOlderCopy, passOnReads, stillHold, watchDefaults } from './computed-defaults.js';
import { type Disabler, defineDisabler } from './disabler.js';
import { type Entry, Results } from './results.js';
import { cacheOf, freshCache } from './scope-cache.js';
import type { Settled } from './setting.js';

/** While it is active, `cachePerScope` neither reads nor keeps anything. */
export const CacheDisabler: Disabler = singleton('cacheDisabler', () => defineDisabler('cache'));

export interface CacheOptions<Args extends unknown[]> {
  /** Gives a primitive, or an array of them. By default primitive arguments count by value and objects by identity. */
  key?: (...args: Args) => unknown;
  /** The most results kept in one scope; the least recently used go. 1,000 by default. */
  limit?: number;
}

export interface Cached<Args extends unknown[], Result> {
  (...args: Args): Settled<Result>;
  /** Forgets the result for these arguments in the current unit of work, under all switch values. */
  invalidate(...args: Args): void;
  /** Forgets all of this function's results in the current unit of work. */
  clear(): void;
}

/**
 * Remembers results until the scope ends, apart for each set of switch values. Concurrent calls
 * share one load, and a rejection is not kept.
 *
 * @example
 * const getUser = cachePerScope((id: string) => db.user(id));
 */
export function cachePerScope<Args extends unknown[], Result>(
  load: (...args: Args) => Result,
  options: CacheOptions<Args> = {},
): Cached<Args, Result> {
  checkFunction('cachePerScope', 'load', load);
  checkKeys('cachePerScope', options, ['key', 'limit']);
  const { key: customKey, limit = 1000 } = options;
  checkOptional('cachePerScope', 'key', customKey, 'function');
  checkCount('cachePerScope', 'limit', limit);
  const keyOf = (args: Args): string => keyOfValues(customKey ? [customKey(...args)].flat() : args);

  const results = new Results();

  function call(args: Args, share: boolean): unknown {
    const frame = currentFrame();
    const cache = CacheDisabler.isActive ? undefined : freshCache(frame.scope);
    if (!cache) return startOnce(load(...args));
    const { tables } = cache;
    const table = results.tableIn(cache, frame.scope);
    const argsKey = keyOf(args);
    const switches = keyOfSwitches(frame);
    const key = `${argsKey}|${switches}`;

    const hit = share ? table.use(key) : undefined;
    if (hit && stillHold(hit.reads)) {
      if (hit.pending) return Promise.resolve(join(hit, (again) => call(args, again)));
      passOnReads(hit.reads);
      return hit.value;
    }

    const entry: Entry = {
      key,
      args: argsKey,
      table,
      reads: new Map(),
      value: undefined,
      pending: false,
      tainted: false,
    };
    const settle = (failed: boolean): void => {
      entry.pending = false;
      hearOlderCopy(cache, entry.reads);
      passOnReads(entry.reads);
      // A block that ended, or an item that was set, in mid-load leaves a result that fits no one key.
      const changed = freshCache(frame.scope)?.tables !== tables || keyOfSwitches(frame) !== switches;
      entry.tainted = changed || (failed && frame.scope !== undefined && cancellationOf(frame.scope) !== undefined);
      if (failed || changed) table.remove(entry);
    };
    try {
      entry.value = watchDefaults(frame, entry.reads, () => startOnce(load(...args)));
    } catch (error) {
      settle(true);
      throw error;
    }
    table.add(entry, limit);
    if (isPromise(entry.value)) {
      entry.pending = true;
      entry.value = entry.value.then(
        (value: unknown) => {
          storage.run(frame, settle, false);
          return value;
        },
        (error: unknown) => {
          storage.run(frame, settle, true);
          throw error;
        },
      );
    } else settle(false);
    return entry.value;
  }

  const cached = (...args: Args): unknown => call(args, true);
  return Object.assign(cached as (...args: Args) => Settled<Result>, {
    invalidate: (...args: Args): void => results.forget(cacheOf(currentFrame().scope), keyOf(args)),
    clear: (): void => results.forget(cacheOf(currentFrame().scope)),
  });
}

/** A query builder would run again for each caller that awaits it. */
function startOnce(result: unknown): unknown {
  return isThenable(result) ? adopt(result) : result;
}

/** Shares a load under way, unless its result turns out to be good for its first caller only. */
async function join(entry: Entry, reload: (share: boolean) => unknown): Promise<unknown> {
  const shared = entry.value;
  try {
    await shared;
  } catch {
    // The failure is passed on below, if it is this caller's too.
  }
  if (entry.tainted) return reload(true);
  // With a default that differs at each read, callers who shared again would load one after another.
  if (!stillHold(entry.reads)) return reload(false);
  passOnReads(entry.reads);
  return shared;
}
