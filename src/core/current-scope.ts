import { audienceOf } from './audience.js';
import { newController } from './cancellation.js';
import { makeCarrier } from './carrier.js';
import { type Level, RANK } from './levels.js';
import type { Pushable } from './message.js';
import { setProgress, track } from './progress.js';
import { isEnabled, push } from './push.js';
import type { Carrier, Reporter, Scope } from './scope.js';
import { storage } from './store.js';

function shorthand(level: Level): (text: Pushable, data?: unknown) => void {
  const rank = RANK[level];
  return (text, data) => {
    const frame = storage.getStore();
    const scope = frame?.scope;
    if (rank >= audienceOf(scope).floor) push(frame, scope, text, level, data);
  };
}

/**
 * The scope that the calling code runs in. With no scope and no root sink every call is a no-op,
 * so a library can use it freely.
 *
 * @example
 * CurrentScope.warn('A SKU is used twice', { sku });
 */
export const CurrentScope: Reporter & { readonly scope: Scope | undefined } = {
  pushMessage(message: Pushable): void {
    const frame = storage.getStore();
    push(frame, frame?.scope, message);
  },
  trace: shorthand('trace'),
  debug: shorthand('debug'),
  info: shorthand('info'),
  warn: shorthand('warn'),
  error: shorthand('error'),
  fatal: shorthand('fatal'),
  isEnabled: (level: Level): boolean => isEnabled(storage.getStore()?.scope, level),
  progress: (done: number, total?: number): void => setProgress(storage.getStore()?.scope, done, total),
  track: (<T>(items: Iterable<T>, total?: number) =>
    track(storage.getStore()?.scope, items, total)) as Reporter['track'],
  carrier: (): Carrier => makeCarrier(storage.getStore()?.scope),
  get signal(): AbortSignal {
    // A new one each time: on a shared signal that never aborts, forgotten listeners would pile up.
    return storage.getStore()?.scope?.signal ?? newController().signal;
  },
  get scope(): Scope | undefined {
    return storage.getStore()?.scope;
  },
};
