import { checkCount, checkFunction, checkKeys, checkOptional, isThenable } from '../core/base/checks.js';
import { currentFrame, singleton } from '../core/context/store.js';
import type { CacheEntry } from '../core/contract.js';
import { cancellationOf } from '../core/scope/cancellation.js';
import { keyOfSwitches, keyOfValues } from './cache-key.js';
import { type Disabler, defineDisabler } from './disabler.js';
import { cacheOf, freshTables } from './scope-cache.js';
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

  function cached(...args: Args): unknown {
    const frame = currentFrame();
    const tables = CacheDisabler.isActive ? undefined : freshTables(frame.scope);
    if (!tables) return adopt(load(...args));
    const table = tables.get(cached) ?? new Map<string, CacheEntry>();
    tables.set(cached, table);
    const argsKey = keyOf(args);
    const switches = keyOfSwitches(frame);
    const key = `${argsKey}|${switches}`;

    const hit = table.get(key);
    if (hit) {
      table.delete(key);
      table.set(key, hit);
      return hit.pending ? join(hit, () => cached(...args)) : hit.value;
    }

    const entry: CacheEntry = { args: argsKey, value: adopt(load(...args)), pending: false, tainted: false };
    table.set(key, entry);
    if (table.size > limit) table.delete(table.keys().next().value as string);
    const settle = (failed: boolean): void => {
      entry.pending = false;
      // A block that ended, or an item that was set, in mid-load leaves a result that fits no one key.
      const changed = freshTables(frame.scope) !== tables || keyOfSwitches(frame) !== switches;
      entry.tainted = changed || (failed && frame.scope !== undefined && cancellationOf(frame.scope) !== undefined);
      if ((failed || changed) && table.get(key) === entry) table.delete(key);
    };
    if (entry.value instanceof Promise) {
      entry.pending = true;
      entry.value = entry.value.then(
        (value: unknown) => {
          settle(false);
          return value;
        },
        (error: unknown) => {
          settle(true);
          throw error;
        },
      );
    } else settle(false);
    return entry.value;
  }

  function forget(matches: (entry: CacheEntry) => boolean): void {
    for (const { tables } of cacheOf(currentFrame().scope)?.family ?? []) {
      const table = tables.get(cached);
      for (const [key, entry] of table ?? []) if (matches(entry)) table?.delete(key);
    }
  }

  return Object.assign(cached as (...args: Args) => Settled<Result>, {
    invalidate(...args: Args): void {
      const argsKey = keyOf(args);
      forget((entry) => entry.args === argsKey);
    },
    clear: (): void => forget(() => true),
  });
}

/** A query builder would run again for each caller that awaits it. */
function adopt(result: unknown): unknown {
  return isThenable(result) ? Promise.resolve(result) : result;
}

/** Shares a load under way, unless its result turns out to be good for its first caller only. */
function join(entry: CacheEntry, reload: () => unknown): Promise<unknown> {
  const shared = entry.value as Promise<unknown>;
  const resume = (): unknown => (entry.tainted ? reload() : shared);
  return shared.then(resume, resume);
}
