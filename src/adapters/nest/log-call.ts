import { isRecord } from '../../core/base/checks.js';
import { copyError, isError } from '../../core/message/copy.js';
import { read } from '../../core/message/input.js';
import type { MessageInput } from '../../core/types/message.js';
import { errorOfStack, isStack } from '../capture/errors.js';

/** Reads the arguments of a `Logger` method: a message, then values, a stack and, if the logger has none, a context. */
export function readLogCall(ownContext: unknown, [first, ...others]: unknown[]): MessageInput {
  const last = others.at(-1);
  const context = ownContext || (typeof last === 'string' && !isStack(last) ? others.pop() : undefined);
  const message = typeof first === 'function' ? evaluate(first as () => unknown) : first;
  const isValue = typeof message === 'object' && message !== null;
  const own = isValue ? textOf(message) : String(message);
  // nestjs-pino takes the fields first and the text second. A lone string may be that text as well as a context.
  const second = own === undefined && typeof others[0] === 'string' && !isStack(others[0]) ? others.shift() : undefined;
  const text = own ?? String(second ?? (ownContext ? undefined : context) ?? '[no text]');
  const values = (isValue ? [message, ...others] : others).filter((value) => value !== undefined);

  const cause = values.find(isError) ?? values.find(isStack);
  const params = values.filter((value) => value !== cause);
  return {
    text,
    error: isStack(cause) ? errorOfStack(cause) : (cause ?? errorField(message)),
    data: context || params.length > 0 ? { context, params: params.length > 0 ? params : undefined } : undefined,
    // These calls were written for the server's log, by people who did not expect a user to read them.
    internal: true,
  };
}

function evaluate(message: () => unknown): unknown {
  return Function.prototype.toString.call(message).startsWith('class') ? message.name : message();
}

/** An object is never turned into text, where redaction would not reach its fields. */
function textOf(value: object): string | undefined {
  if (isError(value)) return copyError(value).message;
  const text = isRecord(value) ? (read(value, 'message') ?? read(value, 'msg')) : undefined;
  return typeof text === 'string' ? text : undefined;
}

function errorField(fields: unknown): Error | undefined {
  return isRecord(fields) ? [read(fields, 'err'), read(fields, 'error')].find(isError) : undefined;
}
