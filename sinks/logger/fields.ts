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

/** Everything in a line but `level`, `time` and `msg`. */
export function fieldsOf(message: Message, layout: Layout | undefined): Record<string, unknown> {
  const { attributes, data, source } = message;
  return {
    code: message.code,
    scope: message.scope?.name,
    scope_id: message.scope?.id,
    trace_id: message.traceId,
    span_id: message.spanId,
    trace_flags: message.traceFlags === undefined ? undefined : formatFlags(message.traceFlags),
    ...(layout?.fields(attributes, data, source) ?? { attributes, source, data }),
    err: message.error && errorField(message.error),
    late: message.late || undefined,
  };
}

/** JSON allows these raw, but a terminal acts on them, or an editor breaks the line there. */
const UNSAFE = /[\u007f-\u009f\u2028\u2029]/g;

export function safeJson(value: unknown): string {
  return (JSON.stringify(value) ?? 'null').replace(UNSAFE, escapeCharacter);
}
