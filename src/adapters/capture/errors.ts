// Watchers are kept from what a message's errors say, so each error that a captured text quotes has to be among them.
import { cleanText, inspected } from '../../core/base/text.js';
import { copyError, isError, MAX_TEXT } from '../../core/message/copy.js';
import type { ErrorInfo } from '../../core/types/message.js';

/** How many objects of a call are searched for errors. */
const MAX_OBJECTS = 10_000;
/** A text may hold only the start of a long message. */
const START = 24;
const FRAME = /\n +at \S/;
const PLACED_FRAME = /\n +at [^\n]{1,1000}:\d+:\d+/;
const NAME = /\b\w{0,100}(?:Error|Exception)\b/;

export function isStack(value: unknown): value is string {
  return typeof value === 'string' && FRAME.test(value);
}

export function errorOfStack(stack: string): ErrorInfo {
  const [heading = ''] = stack.split(FRAME, 1);
  const [, name = 'Error', message = heading] = /^(\w+)(?: \[\w+\])?: (.*)$/s.exec(heading) ?? [];
  return isStack(stack) ? { name, message, stack } : { name, message };
}

/** The line's error, or else the first that its text quotes. Further quoted ones are in its field `quoted`. */
export function withQuoted(
  error: unknown,
  whole: string,
  values: readonly unknown[],
  known: readonly ErrorInfo[],
): unknown {
  const text = whole.slice(0, MAX_TEXT);
  const own = error === undefined ? [] : errorsAmong([error]);
  const quoted = [...known];
  for (const found of errorsAmong(values)) if (!own.includes(found)) quoted.push(...quoteOf(found, text));
  const frames = text.search(PLACED_FRAME);
  if (quoted.length === 0 && frames < 0) return error;
  const all = error === undefined ? quoted : [copyError(error), ...quoted];
  const frame = PLACED_FRAME.exec(text)?.[0].trim();
  if (frame && !all.some(({ stack }) => String(stack).includes(frame)))
    all.push(errorOfStack(text.slice(Math.max(0, text.slice(0, frames).search(NAME)))));
  const [first, ...rest] = all.filter((one, index) => !all.slice(0, index).some((other) => covers(other, one)));
  if (rest.length === 0) return error ?? first;
  const { name, message, stack, ...fields } = first as ErrorInfo;
  // Ahead of the other fields, which may fill the copy.
  return { name, message, stack, quoted: rest.map((other) => briefly(other, text)), ...fields };
}

function covers(error: ErrorInfo, { message, stack }: ErrorInfo): boolean {
  return error.message === message && (stack === undefined || stack === error.stack);
}

/** Only what the text has of it, since the logger may have left the rest out on purpose. */
function quoteOf(error: Error, text: string): ErrorInfo[] {
  const { name, message, stack } = copyError(error);
  const start = cleanText(message).trim().split('\n', 1)[0]?.slice(0, START) ?? '';
  const frame = PLACED_FRAME.exec(String(stack))?.[0].trim();
  if (frame && text.includes(frame)) return [{ name, message, stack: String(stack) }];
  const raw = message.slice(0, START);
  const forms = [start, JSON.stringify(raw).slice(1, -1), inspected(raw)];
  return forms.some((form) => form !== '' && text.includes(form)) ? [{ name, message }] : [];
}

/** Small, so that many fit in one copy. An empty stack still marks it as an error. */
function briefly({ name, message, stack }: ErrorInfo, text: string): ErrorInfo {
  return { name, message, stack: isStack(text) ? (stack ?? '') : '' };
}

/** Runs no getter. The search is by breadth, so that a huge object hides no error that stands beside it. */
function errorsAmong(values: readonly unknown[]): Error[] {
  const objects = new Set<object>();
  const errors: Error[] = [];
  const add = (value: unknown): void => {
    if (typeof value === 'object' && value !== null && objects.size < MAX_OBJECTS) objects.add(value);
  };
  values.forEach(add);
  for (const object of objects) {
    if (isError(object)) errors.push(object);
    try {
      if (object instanceof Map || object instanceof Set) object.forEach(add);
      else if (!ArrayBuffer.isView(object))
        for (const key of Object.getOwnPropertyNames(object)) add(Object.getOwnPropertyDescriptor(object, key)?.value);
    } catch {
      // A proxy that refuses to be read was not printed either.
    }
  }
  return errors;
}
