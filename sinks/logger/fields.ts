import {
  type ErrorInfo,
  escapeCharacter,
  formatFlags,
  type Json,
  type JsonObject,
  type Message,
} from '../../src/core/for-sinks.js';
import type { Layout } from './layout.js';

/** pino's tools expect an error's name under `type`. */
export function errorField(error: ErrorInfo): JsonObject {
  if (Object.hasOwn(error, '__proto__'))
    return Object.fromEntries([['type', error.name], ...Object.entries(error).filter(([key]) => key !== 'name')]);
  // A loop, since a rest pattern takes longer than writing the error does.
  const field: JsonObject = { type: error.name };
  for (const key of Object.keys(error)) if (key !== 'name') field[key] = error[key] as Json;
  return field;
}

/** The fields that all lines of a scope and a span share. */
export function idsOf({ scope, traceId, spanId, traceFlags }: Message): JsonObject {
  const ids: JsonObject = scope ? { scope: scope.name, scope_id: scope.id } : {};
  if (traceId !== undefined) ids.trace_id = traceId;
  if (spanId !== undefined) ids.span_id = spanId;
  if (traceFlags !== undefined) ids.trace_flags = formatFlags(traceFlags);
  return ids;
}

/** The part of a line between its text and its error. It has no key without a value, which would erase what a mixin gave. */
export function fieldsOf(message: Message, layout: Layout | undefined): Record<string, unknown> {
  const { code, attributes, source, data } = message;
  const fields = code === undefined ? idsOf(message) : { code, ...idsOf(message) };
  if (layout) return Object.assign(fields, layout.fields(attributes, data, source));
  if (attributes) fields.attributes = attributes;
  if (source !== undefined) fields.source = source;
  if (data !== undefined) fields.data = data;
  return fields;
}

/** JSON allows these raw, but a terminal acts on them, or an editor breaks the line there. */
const UNSAFE = /[\u007f-\u009f\u2028\u2029]/g;

export function safeJson(value: unknown): string {
  return (JSON.stringify(value) ?? 'null').replace(UNSAFE, escapeCharacter);
}
