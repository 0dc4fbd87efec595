import { RANK } from '../../src/core/levels.js';
import type { ErrorInfo, JsonObject, Message } from '../../src/core/message.js';
import { escapeCharacter } from '../../src/core/text.js';
import { formatFlags } from '../../src/core/trace.js';

/** JSON allows these raw, but a terminal acts on them, or an editor breaks the line there. */
const UNSAFE = /[\u007f-\u009f\u2028\u2029]/g;

/** Everything in a line but `level`, `time` and `msg`. */
export function fieldsOf(message: Message): Record<string, unknown> {
  return {
    code: message.code,
    scope: message.scope?.name,
    scope_id: message.scope?.id,
    trace_id: message.traceId,
    span_id: message.spanId,
    trace_flags: message.traceFlags === undefined ? undefined : formatFlags(message.traceFlags),
    attributes: message.attributes,
    data: message.data,
    err: message.error && errorField(message.error),
    late: message.late || undefined,
  };
}

/** pino's tools expect an error's name under `type`. */
export function errorField({ name, ...rest }: ErrorInfo): JsonObject {
  return { type: name, ...rest };
}

/** One line in pino's format. */
export function formatLine(message: Message): string {
  const record = { level: RANK[message.level], time: message.time, msg: message.text, ...fieldsOf(message) };
  return `${JSON.stringify(record).replace(UNSAFE, escapeCharacter)}\n`;
}
