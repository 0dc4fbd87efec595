import { inspect, types } from 'node:util';
import { check, checkKeys, isRecord } from '../../core/base/checks.js';
import { checkLevel, type Level } from '../../core/types/levels.js';
import type { Message } from '../../core/types/message.js';

export interface MessageFields {
  /** A string has to occur in the text. */
  text?: string | RegExp;
  code?: string;
  level?: Level;
  /** Objects match if they have the given keys, at any depth. The asymmetric matchers of Vitest and Jest work too. */
  data?: unknown;
  error?: unknown;
  internal?: boolean;
  source?: Message['source'];
}

/** Part of the text, a pattern, a definition from `defineMessage`, or fields that must all fit. */
export type MessageQuery =
  string | RegExp | { readonly code: string; matches(message: Message): boolean } | MessageFields;

export type Equals = (actual: unknown, expected: unknown) => boolean;

const FIELDS = ['text', 'code', 'level', 'data', 'error', 'internal', 'source'] as const;
type Field = (typeof FIELDS)[number];

/** Throws on a query that could never match, or would match anything: under `.not`, either would mislead. */
export function readQuery(where: string, query: MessageQuery): MessageFields {
  if (typeof query === 'string' || types.isRegExp(query)) return { text: query };
  if (typeof query === 'function' && 'matches' in query) return { code: (query as MessageFields).code };
  checkKeys(where, query, FIELDS);
  const fields = Object.entries(query).filter(([, value]) => value !== undefined);
  check(where, fields.length > 0, 'the query', 'an object with at least one field', query);
  checkLevel(where, (query as MessageFields).level);
  return Object.fromEntries(fields);
}

/** The fields of the query that the message does not fit. */
export function mismatches(message: Message, query: MessageFields, equals: Equals): Field[] {
  return FIELDS.filter((field) => {
    const wanted = query[field];
    if (wanted === undefined) return false;
    if (field === 'text' && typeof wanted === 'string') return !message.text.includes(wanted);
    if (field === 'text' && types.isRegExp(wanted)) return message.text.search(wanted) === -1;
    return !contains(message[field], wanted, equals);
  });
}

function contains(actual: unknown, wanted: unknown, equals: Equals): boolean {
  // A message holds copies, in which these are JSON. Under Jest, what Node made is of another realm.
  if (types.isDate(wanted)) return actual === wanted.toJSON();
  if (wanted instanceof Error || types.isNativeError(wanted))
    return contains(actual, { name: wanted.name, message: wanted.message }, equals);
  if (types.isRegExp(wanted))
    return typeof actual === 'string' && (actual === String(wanted) || actual.search(wanted) !== -1);
  if (Array.isArray(wanted)) {
    return (
      Array.isArray(actual) &&
      actual.length === wanted.length &&
      wanted.every((item, index) => contains(actual[index], item, equals))
    );
  }
  if (!isRecord(wanted) || 'asymmetricMatch' in wanted) return equals(actual, wanted);
  return isRecord(actual) && Object.entries(wanted).every(([key, value]) => contains(actual[key], value, equals));
}

/** The message that fits the most fields; among equals, the one that shares the most letter pairs with the query. */
export function nearestMiss(messages: readonly Message[], query: MessageFields, equals: Equals): Message | undefined {
  const wanted = pairsOf(
    `${query.text ?? ''} ${query.code ?? ''} ${query.data === undefined ? '' : display(query.data)}`,
  );
  let best: { message: Message; score: number } | undefined;
  for (const message of messages) {
    const own = pairsOf(
      `${message.text} ${message.code ?? ''} ${query.data === undefined ? '' : display(message.data)}`,
    );
    const score =
      [...wanted].filter((pair) => own.has(pair)).length / (wanted.size + 1) -
      mismatches(message, query, equals).length;
    if (!best || score > best.score) best = { message, score };
  }
  return best?.message;
}

function pairsOf(text: string): Set<string> {
  const lower = text.toLowerCase();
  return new Set(Array.from({ length: lower.length - 1 }, (_, index) => lower.slice(index, index + 2)));
}

export function display(value: unknown): string {
  return inspect(value, { depth: 4, breakLength: Number.POSITIVE_INFINITY, compact: true, maxStringLength: 200 });
}
