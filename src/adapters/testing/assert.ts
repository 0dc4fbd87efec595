import { AssertionError } from 'node:assert';
import { isDeepStrictEqual } from 'node:util';
import type { Level } from '../../core/types/levels.js';
import type { Message } from '../../core/types/message.js';
import type { MessageQuery } from './query.js';
import { type Caller, hasMessage, hasMessagesInOrder, hasNoMessageAtOrAbove, type Verdict } from './verdicts.js';

export { assertIsolated } from './isolated.js';
export type { MessageFields, MessageQuery } from './query.js';

/** Messages, or what holds them: the result of `collect`, or a `collectorSink`. */
export type MessageSource = readonly Message[] | { readonly messages: readonly Message[] };

/**
 * Throws an `AssertionError` unless some message fits the query.
 *
 * @example
 * const { messages } = await collect(() => importItems(rows));
 * assertMessage(messages, { code: 'duplicate' });
 */
export function assertMessage(messages: MessageSource, query: MessageQuery): void {
  enforce(assertMessage, hasMessage(caller('assertMessage'), messages, query));
}

/**
 * Throws an `AssertionError` unless messages fit the queries in this order, with any others between them.
 *
 * @example
 * assertMessagesInOrder(messages, ['Import started', /used twice$/]);
 */
export function assertMessagesInOrder(messages: MessageSource, queries: readonly MessageQuery[]): void {
  enforce(assertMessagesInOrder, hasMessagesInOrder(caller('assertMessagesInOrder'), messages, queries));
}

/**
 * Throws an `AssertionError` if a message has this level or a higher one.
 *
 * @example
 * assertNoMessageAtOrAbove(messages, 'error');
 */
export function assertNoMessageAtOrAbove(messages: MessageSource, level: Level): void {
  enforce(assertNoMessageAtOrAbove, hasNoMessageAtOrAbove(caller('assertNoMessageAtOrAbove'), messages, level));
}

function caller(where: string): Caller {
  return { where, isNot: false, equals };
}

function equals(actual: unknown, wanted: unknown): boolean {
  const matcher = wanted as { asymmetricMatch?(actual: unknown): boolean } | null | undefined;
  return typeof matcher?.asymmetricMatch === 'function'
    ? matcher.asymmetricMatch(actual)
    : isDeepStrictEqual(actual, wanted);
}

function enforce(assertion: (...args: never[]) => void, { pass, message }: Verdict): void {
  if (!pass) throw new AssertionError({ message: message(), operator: assertion.name, stackStartFn: assertion });
}
