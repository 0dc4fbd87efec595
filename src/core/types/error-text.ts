// Copied errors as text, for sinks that have no place for nested fields.
import type { ErrorInfo, Json } from './message.js';

/** Whether a part of a copy was an error. */
export function isErrorInfo(value: Json | undefined): value is ErrorInfo {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  const { name, message, stack } = value;
  if (typeof message !== 'string') return false;
  return typeof stack === 'string' || (typeof name === 'string' && /(?:Error|Exception)$/.test(name));
}

/** The errors inside an error, depth first: those in any field, and whatever was given as a cause. */
export function innerErrors(error: ErrorInfo, found: ErrorInfo[] = []): ErrorInfo[] {
  for (const key of Object.keys(error)) {
    const field = error[key] as Json;
    const nests = key === 'cause' || key === 'errors' || error.name === 'SuppressedError';
    for (const item of Array.isArray(field) ? field : [field]) {
      if (isErrorInfo(item)) {
        found.push(item);
        innerErrors(item, found);
      } else if (nests && item !== null && key !== 'name' && key !== 'message' && key !== 'stack') {
        const said = typeof item === 'object' && !Array.isArray(item) ? (item.message ?? item) : item;
        const message = typeof said === 'string' ? said : JSON.stringify(said);
        if (message !== '{}') found.push({ name: 'Error', message });
      }
    }
  }
  return found;
}

/** `text`, followed by each message of the error and of those inside it that it does not have yet. */
export function withReasons(text: string, error: ErrorInfo): string {
  let line = text;
  for (const { message } of [error, ...innerErrors(error)]) {
    // A very short message may be in the line by chance.
    const said =
      message.length < 8 ? message === '' || line === message || line.endsWith(`: ${message}`) : line.includes(message);
    if (!said) line += line === '' ? message : `: ${message}`;
  }
  return line;
}

/** The stack, with a "Caused by" part for each error inside. */
export function fullStack(error: ErrorInfo): string | undefined {
  const inner = innerErrors(error);
  if (inner.length === 0) return typeof error.stack === 'string' ? error.stack : undefined;
  let text = stackOf(error);
  for (const stack of inner.map(stackOf)) if (!text.includes(stack)) text += `\nCaused by: ${stack}`;
  return text;
}

function stackOf({ name, message, stack }: ErrorInfo): string {
  const head = `${name ?? 'Error'}: ${message}`;
  if (typeof stack !== 'string') return head;
  // Only V8 starts a stack with the message, and there it may have been changed since.
  return stack.includes(message) ? stack : `${head}\n${stack}`;
}
