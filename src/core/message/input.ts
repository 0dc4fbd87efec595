// Reads the many shapes that a push may have.
import { isThenable } from '../base/checks.js';
import { truncate } from '../base/text.js';
import { Tally } from '../context/problems.js';
import type { Level } from '../types/levels.js';
import type { MessageInput } from '../types/message.js';
import { copyData, copyError, MAX_NAME } from './copy.js';
import { isError, isPlain } from './shapes.js';

const INPUT_KEYS = ['text', 'level', 'code', 'data', 'error', 'internal'];

export const unbuilt: Tally = new Tally('dropped', (count) => `${count} message(s) could not be built`);

/** Calls a function that was pushed. If that gives no message, a warning stands in for it. */
export function resolveInput(pushed: unknown): unknown {
  try {
    const input = typeof pushed === 'function' ? pushed() : pushed;
    if (!isThenable(input)) return input;
    input.then(undefined, (error: unknown) => unbuilt.add(1, error));
    return { text: '[a promise was pushed in place of a message]', level: 'warn' };
  } catch (error) {
    return { text: '[the message could not be built]', level: 'warn', error };
  }
}

/** Turns whatever was pushed into a well-formed input, reading each of its properties once. */
export function readInput(input: unknown, extra: unknown, shorthand: boolean): MessageInput {
  const extraError = isError(extra) ? extra : undefined;
  const extraData = extraError ? undefined : extra;
  if (isError(input)) return { text: copyError(input).message, error: input, data: extra };
  if (typeof input !== 'object' || input === null) return { text: textOf(input), error: extraError, data: extraData };

  const given = read(input, 'text');
  // A Response and a Blob have a method of that name.
  const text = typeof given === 'function' && !Object.hasOwn(input, 'text') ? undefined : given;
  if (text === undefined && shorthand) {
    const fields = readFieldsFirst(input, extra);
    if (fields) return fields;
  }
  const code = read(input, 'code');
  const error = read(input, 'error') ?? extraError ?? (isError(text) ? text : undefined);
  const internal = Boolean(read(input, 'internal'));
  const level = read(input, 'level') as Level;
  const name = code === undefined || code === null ? undefined : truncate(textOf(code), MAX_NAME);
  // An object of another shape is kept as data, where it is redacted and hidden from watchers.
  const foreign = text === undefined && name === undefined && error === undefined;
  const data = extraData ?? read(input, 'data') ?? (foreign ? input : strayFields(input));
  return {
    text: textOf(text ?? name ?? (isError(error) ? error : '[no text]')),
    level,
    code: name,
    data,
    error,
    internal,
  };
}

/** Reads pino's `({ err, ...data }, text)`, in which an error may stand in for the text. */
function readFieldsFirst(fields: object, text: unknown): MessageInput | undefined {
  const key = (typeof text === 'string' ? ['err', 'error'] : ['err']).find((name) => isError(read(fields, name)));
  if (typeof text !== 'string' && (text !== undefined || key === undefined)) return undefined;
  const error = key && read(fields, key);
  return {
    text: text ?? textOf(error),
    // Any other object stays whole, since its toJSON or its summary may hide some fields.
    data: key && isPlain(fields) && !('toJSON' in fields) ? strayFields(fields, [key]) : fields,
    error,
    internal: read(fields, 'internal') === true,
  };
}

/** Fields beside the known ones, as in `{ text, sku }`, were meant as data. */
export function strayFields(input: object, known: readonly string[] = INPUT_KEYS): object | undefined {
  try {
    const keys = Object.keys(input).filter((key) => !known.includes(key));
    return keys.length > 0 ? Object.fromEntries(keys.map((key) => [key, read(input, key)])) : undefined;
  } catch {
    return undefined;
  }
}

export function read(input: object, key: string): unknown {
  try {
    return (input as Record<string, unknown>)[key];
  } catch {
    return '[unreadable]';
  }
}

function textOf(value: unknown): string {
  if (Object(value) !== value) return String(value);
  return isError(value) ? copyError(value).message : JSON.stringify(copyData(value) ?? null);
}
