import { collectors } from '../../../sinks/collector/index.js';
import { check, isThenable } from '../../core/base/checks.js';
import { printable, truncate } from '../../core/base/text.js';
import { shared } from '../../core/context/store.js';
import { isLevel, type Level, RANK } from '../../core/types/levels.js';
import type { Message } from '../../core/types/message.js';
import {
  display,
  type Equals,
  type MessageFields,
  type MessageQuery,
  mismatches,
  nearestMiss,
  readQuery,
} from './query.js';

const MAX_LISTED = 50;

/** Who asks: a runner's matcher or an assertion. */
export interface Caller {
  /** The function that the user called, for errors. */
  readonly where: string;
  readonly isNot: boolean;
  readonly equals: Equals;
}

export interface Verdict {
  pass: boolean;
  message(): string;
}

export function hasMessage({ where, isNot, equals }: Caller, received: unknown, wanted: MessageQuery): Verdict {
  const messages = readMessages(where, received, isNot);
  const query = readQuery(where, wanted);
  const found = messages.find((message) => mismatches(message, query, equals).length === 0);
  const headline = (): string =>
    found
      ? `Expected no message like ${display(query)}, but found:\n  ${describeMessage(found)}`
      : `Expected a message like ${display(query)}.${explainMiss(messages, query, equals)}`;
  return result(found !== undefined, headline, messages);
}

export function hasMessagesInOrder(
  { where, isNot, equals }: Caller,
  received: unknown,
  wanted: readonly MessageQuery[],
): Verdict {
  const messages = readMessages(where, received, isNot);
  check(where, Array.isArray(wanted) && wanted.length > 0, 'the queries', 'a non-empty array', wanted);
  const queries = wanted.map((query) => readQuery(where, query));
  let passed = 0;
  for (const query of queries) {
    const fits = (message: Message): boolean => mismatches(message, query, equals).length === 0;
    const index = messages.findIndex((message, at) => at >= passed && fits(message));
    if (index === -1) {
      const early = messages.find(fits);
      const why = (): string =>
        early ? `\nIt came too early:\n  ${describeMessage(early)}` : explainMiss(messages, query, equals);
      return result(
        false,
        () => `Expected a message like ${display(query)}${passed ? ` after message ${passed}` : ''}.${why()}`,
        messages,
      );
    }
    passed = index + 1;
  }
  return result(true, () => `Expected no messages in the order ${display(queries)}.`, messages);
}

export function hasNoMessageAtOrAbove({ where, isNot }: Caller, received: unknown, level: Level): Verdict {
  const messages = readMessages(where, received, !isNot);
  check(where, isLevel(level), 'level', `one of ${Object.keys(RANK).join(', ')}`, level);
  const found = messages.find((message) => RANK[message.level] >= RANK[level]);
  const headline = (): string =>
    found
      ? `Expected no message at ${level} or above, but found:\n  ${describeMessage(found)}`
      : `Expected a message at ${level} or above.`;
  return result(found === undefined, headline, messages);
}

/** An assertion that something is absent passes all too easily, so it needs proof that a collector was listening. */
function readMessages(where: string, received: unknown, assertsAbsence: boolean): readonly Message[] {
  if (isThenable(received)) throw new TypeError(`${where}: the value is a promise; await it first`);
  const messages = (
    Array.isArray(received) ? received : (received as { messages?: unknown } | undefined)?.messages
  ) as Message[];
  const advice =
    "Use the `messages` of `test` from 'scopebus/vitest' or 'scopebus/jest', of `collect`, or of a `collectorSink` that a scope lists.";
  if (!Array.isArray(messages) || !messages.every((message) => typeof message?.text === 'string')) {
    throw new TypeError(`${where}: no collector is in place; the value is ${display(received)}. ${advice}`);
  }
  if (!assertsAbsence) return messages;
  const collector = collectors.get(messages);
  if (collector ? !shared.routes.has(collector) : messages.length === 0) {
    throw new Error(`${where}: no collector is in place, so this would pass whatever was pushed. ${advice}`);
  }
  if (collector?.dropped)
    throw new Error(`${where}: the collector dropped ${collector.dropped} messages, which may hold a match`);
  return messages;
}

function result(pass: boolean, headline: () => string, messages: readonly Message[]): Verdict {
  return { pass, message: () => `${headline()}\n\n${listing(messages)}` };
}

function explainMiss(messages: readonly Message[], query: MessageFields, equals: Equals): string {
  const nearest = nearestMiss(messages, query, equals);
  return nearest
    ? `\nNearest miss, which differs in ${mismatches(nearest, query, equals).join(' and ')}:\n  ${describeMessage(nearest)}`
    : '';
}

function listing(messages: readonly Message[]): string {
  if (messages.length === 0) return 'Nothing was pushed.';
  const lines = messages.slice(0, MAX_LISTED).map((message, index) => `  ${index + 1}. ${describeMessage(message)}`);
  if (messages.length > MAX_LISTED) lines.push(`  … and ${messages.length - MAX_LISTED} more`);
  return `Pushed:\n${lines.join('\n')}`;
}

export function describeMessage({ level, code, text, data }: Message): string {
  return printable(
    truncate([level, code && `[${code}]`, text, data !== undefined && display(data)].filter(Boolean).join(' '), 400),
  );
}
