import { isRecord } from '../../core/base/checks.js';
import { copyError, isError } from '../../core/message/copy.js';
import type { MessageInput } from '../../core/types/message.js';

const isStack = (value: unknown): value is string => typeof value === 'string' && /\n +at \S/.test(value);

/** Reads the arguments of a `Logger` method: a message, then values, a stack and, if the logger has none, a context. */
export function readLogCall(ownContext: unknown, [first, ...others]: unknown[]): MessageInput {
  const last = others.at(-1);
  const context = ownContext || (typeof last === 'string' && !isStack(last) ? others.pop() : undefined);
  const message = typeof first === 'function' ? evaluate(first as () => unknown) : first;
  const isValue = typeof message === 'object' && message !== null;
  const values = (isValue ? [message, ...others] : others).filter((value) => value !== undefined);
  const text = isValue ? textOf(message) : String(message);

  const cause = values.find(isError) ?? values.find(isStack);
  const params = values.filter((value) => value !== cause);
  return {
    text,
    error: isStack(cause) ? errorOf(cause) : cause,
    data: context || params.length > 0 ? { context, params: params.length > 0 ? params : undefined } : undefined,
    // These calls were written for the server's log, by people who did not expect a user to read them.
    internal: true,
  };
}

function evaluate(message: () => unknown): unknown {
  return Function.prototype.toString.call(message).startsWith('class') ? message.name : message();
}

/** An object is never turned into text, where redaction would not reach its fields. */
function textOf(value: object): string {
  if (isError(value)) return copyError(value).message;
  const text = isRecord(value) ? (value.message ?? value.msg) : undefined;
  return typeof text === 'string' ? text : '[no text]';
}

function errorOf(stack: string): Error {
  const heading = stack.slice(0, stack.search(/\n +at /));
  const [, name = 'Error', message = heading] = /^(\w+): (.*)$/s.exec(heading) ?? [];
  return Object.assign(new Error(message), { name, stack });
}
