import { shared } from '../context/store.js';
import { setActivity } from '../message/activity.js';
import { setAttributes } from '../message/attributes.js';
import { isEnabled, push } from '../message/push.js';
import { audienceOf } from '../sink/audience.js';
import { type Level, RANK } from '../types/levels.js';
import type { MessageListOptions, Pushable } from '../types/message.js';
import type { Carrier, Reporter, Scope } from '../types/scope.js';
import { newController } from './cancellation.js';
import { makeCarrier } from './carrier.js';
import { count } from './counters.js';
import { listOf } from './message-list.js';
import { setProgress, track } from './progress.js';

// V8 folds a module's own constants into optimised code, but loads an imported binding at each use.
const state = shared;
const { storage } = shared;

function shorthand(level: Level): (text: Pushable | object, data?: unknown) => void {
  const rank = RANK[level];
  return (text, data) => {
    const frame = storage.getStore();
    const scope = frame?.scope;
    // A message below the level costs only this.
    if (scope !== undefined && rank < scope.audience.floor && scope.audience.stamp === state.stamp) return;
    if (rank >= audienceOf(scope).floor) push(frame, scope, { input: text, level, extra: data });
  };
}

const methods: Omit<Reporter, 'signal'> = {
  pushMessage(message: Pushable): void {
    const frame = storage.getStore();
    push(frame, frame?.scope, { input: message });
  },
  trace: shorthand('trace'),
  debug: shorthand('debug'),
  info: shorthand('info'),
  warn: shorthand('warn'),
  error: shorthand('error'),
  fatal: shorthand('fatal'),
  messageList: <Entry>(options?: MessageListOptions<Entry>): Entry[] => listOf(storage.getStore()?.scope, options),
  isEnabled: (level: Level): boolean => isEnabled(storage.getStore()?.scope, level),
  setAttributes: (attributes: Record<string, unknown>): void => setAttributes(storage.getStore()?.scope, attributes),
  progress: (done: number, total?: number): void => setProgress(storage.getStore()?.scope, done, total),
  setActivity: (text: string | undefined): void => setActivity(storage.getStore()?.scope, text),
  count: (name: string, amount?: number): void => count(storage.getStore()?.scope, name, amount),
  track: (<T>(items: Iterable<T>, total?: number) =>
    track(storage.getStore()?.scope, items, total)) as Reporter['track'],
  carrier: (): Carrier => makeCarrier(storage.getStore()?.scope),
};

/**
 * The scope that the calling code runs in. With no scope and no root sink every call is a no-op,
 * so a library can use it freely.
 *
 * @example
 * CurrentScope.warn('A SKU is used twice', { sku });
 */
export const CurrentScope = Object.defineProperties(methods, {
  // A getter in the literal above would make V8 keep it as a hash table, and each call look its method up.
  scope: { enumerable: true, configurable: true, get: (): Scope | undefined => storage.getStore()?.scope },
  signal: {
    enumerable: true,
    configurable: true,
    // A new one each time: on a shared signal that never aborts, forgotten listeners would pile up.
    get: (): AbortSignal => storage.getStore()?.scope?.signal ?? newController().signal,
  },
}) as Reporter & { readonly scope: Scope | undefined };
