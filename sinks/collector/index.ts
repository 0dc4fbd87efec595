import type { Message, Scope } from '../../src/core/for-sinks.js';
import {
  type Counters,
  checkCount,
  checkFunction,
  checkKeys,
  checkLevel,
  checkOptional,
  countersOf,
  type FilterOption,
  type Level,
  readFilter,
  readOptions,
  runScope,
  runSync,
  SCOPE_OPTIONS,
  type ScopeOptions,
  type SinkObject,
  singleton,
  Tally,
  withHints,
} from '../../src/core/for-sinks.js';

export interface CollectorOptions extends FilterOption {
  /** `trace` by default, so that it hears everything. */
  level?: Level;
  /** The most messages it keeps; later ones are counted. 100,000 by default. */
  limit?: number;
  /** Also keeps the very values that were pushed, neither copied nor redacted. */
  originals?: boolean;
}

export interface CollectorSink extends SinkObject {
  readonly messages: Message[];
  /** With the option `originals`, what was pushed for each of `messages`. */
  readonly originals?: unknown[];
  /** The last activity that any scope set, also once that scope has ended. */
  readonly activity: string | undefined;
  readonly dropped: number;
}

/** `level` is the collector's alone, so other sinks hear the scope as they would without it. */
export interface CollectOptions extends CollectorOptions, Omit<ScopeOptions, 'level'> {}

type Work<T> = (scope: Scope) => T;
type Collected<T> = {
  value: T;
  messages: Message[];
  readonly counters: Counters;
  readonly activity: string | undefined;
};
type WithOriginals<T> = Collected<T> & { originals: unknown[] };

const COLLECTOR_OPTIONS = ['level', 'limit', 'filter', 'originals'];

/** Lets a matcher tell a collector that heard nothing from an array that nothing could have reached. */
export const collectors: WeakMap<object, CollectorSink> = singleton('collectors', () => new WeakMap());

/** Keeps messages in an array. */
export function collectorSink(
  options: CollectorOptions & { originals: true },
): CollectorSink & { originals: unknown[] };
export function collectorSink(options?: CollectorOptions): CollectorSink;
export function collectorSink(options: CollectorOptions = {}): CollectorSink {
  checkKeys('collectorSink', options, COLLECTOR_OPTIONS);
  return makeCollector('collectorSink', options);
}

function makeCollector(where: string, options: CollectorOptions): CollectorSink {
  const { level = 'trace', limit = 100_000 } = options;
  checkLevel(where, level);
  checkCount(where, 'limit', limit);
  checkOptional(where, 'originals', options.originals, 'boolean');
  const accepts = readFilter(where, options);
  const messages: Message[] = [];
  const originals: unknown[] | undefined = options.originals ? [] : undefined;
  const pushed = originals && new WeakMap<Message, unknown>();
  const dropped = new Tally('dropped', (count) => `A collector with ${limit} messages dropped ${count} more`);
  let activity: string | undefined;
  const sink = withHints<CollectorSink>(
    { trusted: !accepts, originals: pushed },
    {
      level,
      messages,
      ...(originals && { originals }),
      get dropped(): number {
        return dropped.total;
      },
      get activity(): string | undefined {
        return activity;
      },
      onActivity(_, text): void {
        activity = text ?? activity;
      },
      write(message: Message): void {
        if (accepts && !accepts(message)) return;
        if (messages.length >= limit) return dropped.add(1);
        messages.push(message);
        originals?.push(pushed?.get(message));
      },
    },
  );
  collectors.set(messages, sink);
  return sink;
}

/** Divides the arguments between a collector and its scope. */
function prepare<T>(
  where: string,
  first: string | CollectOptions | Work<T>,
  second: Work<T> | undefined,
): { options: ScopeOptions; fn: Work<T>; result<Value>(value: Value): Collected<Value> } {
  // A function first leaves the rest unread, as when it is given to `map`.
  const [given, fn] = typeof first === 'function' || second === undefined ? [{}, first] : [first, second];
  checkFunction(where, 'fn', fn);
  const all: CollectOptions = typeof given === 'string' ? { name: given } : given;
  checkKeys(where, all, [...new Set([...SCOPE_OPTIONS, ...COLLECTOR_OPTIONS])]);
  const { level, limit, filter, originals: _, ...forScope } = all;
  readOptions(where, forScope);
  const sink = makeCollector(where, all);
  const { messages, originals } = sink;
  let opened: Scope;
  return {
    options: { ...forScope, name: all.name ?? 'collect', sinks: [...(all.sinks ?? []), sink] },
    fn(scope) {
      opened = scope;
      return (fn as Work<T>)(scope);
    },
    // Not enumerable, so that a test may still compare the whole result with its value and messages.
    result: <Value>(value: Value) =>
      Object.defineProperties(
        { value, messages, ...(originals && { originals }) },
        { counters: { value: countersOf(opened) ?? {} }, activity: { value: sink.activity } },
      ) as Collected<Value>,
  };
}

/**
 * Runs `fn` in a scope and returns its result with the messages that it pushed. An error is rethrown.
 *
 * @example
 * const { value, messages } = await collect({ level: 'warn' }, () => importItems(rows));
 */
export function collect<T>(
  options: CollectOptions & { originals: true },
  fn: Work<T>,
): Promise<WithOriginals<Awaited<T>>>;
export function collect<T>(nameOrOptions: string | CollectOptions, fn: Work<T>): Promise<Collected<Awaited<T>>>;
export function collect<T>(fn: Work<T>): Promise<Collected<Awaited<T>>>;
export async function collect<T>(
  first: string | CollectOptions | Work<T>,
  second?: Work<T>,
): Promise<Collected<Awaited<T>>> {
  const { options, fn, result } = prepare('collect', first, second);
  return result(await runScope(options, fn));
}

/**
 * `collect` for synchronous code.
 *
 * @example
 * const { value, messages } = collectSync(() => usableItems(ids));
 */
export function collectSync<T>(options: CollectOptions & { originals: true }, fn: Work<T>): WithOriginals<T>;
export function collectSync<T>(nameOrOptions: string | CollectOptions, fn: Work<T>): Collected<T>;
export function collectSync<T>(fn: Work<T>): Collected<T>;
export function collectSync<T>(first: string | CollectOptions | Work<T>, second?: Work<T>): Collected<T> {
  const { options, fn, result } = prepare('collectSync', first, second);
  return result(runSync('collect', options, fn));
}
