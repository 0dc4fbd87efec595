import type { Message, Scope } from '../../src/core/for-sinks.js';
import {
  checkCount,
  checkFunction,
  checkKeys,
  checkLevel,
  type Level,
  runScope,
  runSync,
  type SinkObject,
  singleton,
  Tally,
  withHints,
} from '../../src/core/for-sinks.js';

export interface CollectorOptions {
  /** `trace` by default, so that it hears everything. */
  level?: Level;
  /** The most messages it keeps; later ones are counted. 100,000 by default. */
  limit?: number;
}

export interface CollectorSink extends SinkObject {
  readonly messages: Message[];
  readonly dropped: number;
}

/** Lets a matcher tell a collector that heard nothing from an array that nothing could have reached. */
export const collectors: WeakMap<object, CollectorSink> = singleton('collectors', () => new WeakMap());

/** Keeps messages in an array. */
export function collectorSink(options: CollectorOptions = {}): CollectorSink {
  checkKeys('collectorSink', options, ['level', 'limit']);
  const { level = 'trace', limit = 100_000 } = options;
  checkLevel('collectorSink', level);
  checkCount('collectorSink', 'limit', limit);
  const messages: Message[] = [];
  const dropped = new Tally('dropped', (count) => `A collector with ${limit} messages dropped ${count} more`);
  const sink = withHints<CollectorSink>(
    { trusted: true },
    {
      level,
      messages,
      get dropped(): number {
        return dropped.total;
      },
      write(message: Message): void {
        if (messages.length < limit) messages.push(message);
        else dropped.add(1);
      },
    },
  );
  collectors.set(messages, sink);
  return sink;
}

/**
 * Runs `fn` in a scope and returns its result with the messages that it pushed. An error is rethrown.
 *
 * @example
 * const { value, messages } = await collect(() => importItems(rows));
 */
export async function collect<T>(fn: (scope: Scope) => T): Promise<{ value: Awaited<T>; messages: Message[] }> {
  checkFunction('collect', 'fn', fn);
  const sink = collectorSink();
  const value = await runScope({ name: 'collect', sinks: [sink] }, fn);
  return { value, messages: sink.messages };
}

/**
 * `collect` for synchronous code.
 *
 * @example
 * const { value, messages } = collectSync(() => usableItems(ids));
 */
export function collectSync<T>(fn: (scope: Scope) => T): { value: T; messages: Message[] } {
  const sink = collectorSink();
  return { value: runSync('collect', { name: 'collect', sinks: [sink] }, fn), messages: sink.messages };
}
