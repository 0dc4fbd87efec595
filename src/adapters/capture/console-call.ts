// Reads a console call as Node prints it, except for objects, whose fields have to pass redaction.
import { copyData, copyError, isError } from '../../core/message/copy.js';
import { isErrorInfo } from '../../core/types/error-text.js';
import type { ErrorInfo, Json } from '../../core/types/message.js';
import { type Line, UNREADABLE } from './calls.js';

const util = globalThis.process?.getBuiltinModule?.('node:util');

/** Objects become data and not text, where redaction would not reach their fields. */
export function readCall(args: readonly unknown[]): Line {
  const rest = [...args];
  const error = args.find(isError);
  const quoted: ErrorInfo[] = [];
  const words = typeof rest[0] === 'string' && rest.length > 1 ? [format(rest.shift() as string, rest, quoted)] : [];
  const values = args.slice(0, args.length - rest.length);
  const objects: unknown[] = [];
  for (const value of rest) {
    if (Object(value) !== value) words.push(typeof value === 'string' ? value : print('%s', value));
    else if (value !== error) objects.push(value);
  }
  const text = words.length === 0 && error ? copyError(error).message : words.join(' ');
  return { text, error, data: objects.length > 1 ? objects : objects[0], values, quoted };
}

/** Draws the table anew from a redacted copy. */
export function readTable([rows, columns]: readonly unknown[]): Line {
  const Console = globalThis.process?.getBuiltinModule?.('node:console')?.Console;
  if (!Console || typeof rows !== 'object' || rows === null || isError(rows)) return readCall([rows]);
  let text = '';
  const stdout = { write: (chunk: string) => (text += chunk) } as unknown as NodeJS.WritableStream;
  const quoted: ErrorInfo[] = [];
  const copy: unknown = JSON.parse(jsonOf(copyData(rows) ?? null, quoted));
  new Console({ stdout, ignoreErrors: false, colorMode: false }).table(copy, columns as string[] | undefined);
  return { text: text.trimEnd(), quoted };
}

/** Fills in the console's placeholders, and takes the values that it uses out of `values`. */
function format(template: string, values: unknown[], quoted: ErrorInfo[]): string {
  return template.replace(/%[%sdifjoOc]/g, (placeholder) => {
    if (placeholder === '%%') return '%';
    if (values.length === 0) return placeholder;
    const value = values.shift();
    try {
      return placeholder === '%c' ? '' : fill(placeholder, value, quoted);
    } catch {
      return UNREADABLE;
    }
  });
}

function fill(placeholder: string, value: unknown, quoted: ErrorInfo[]): string {
  if (Object(value) !== value || 'dif'.includes(placeholder[1] as string)) return print(placeholder, value);
  if (isError(value)) return copyError(value).message;
  if (placeholder === '%s' && hasOwnText(value as object)) return String(value);
  const copy = copyData(value);
  return typeof copy === 'string' && placeholder !== '%j' ? copy : jsonOf(copy, quoted);
}

function print(placeholder: string, value: unknown): string {
  return util ? util.format(placeholder, value) : String(value);
}

/** Whether its author gave it a text. That of an array or a buffer would be all its content. */
function hasOwnText(value: object): boolean {
  const written = (method: unknown): boolean =>
    typeof method === 'function' && !Function.prototype.toString.call(method).includes('[native code]');
  return !ArrayBuffer.isView(value) && [value.toString, Reflect.get(value, Symbol.toPrimitive)].some(written);
}

/** An error is written as its message and added to `quoted`. In a text, nothing could keep its other fields from watchers. */
function jsonOf(copy: Json | undefined, quoted: ErrorInfo[]): string {
  const replace = (_key: string, value: Json): Json => {
    if (!isErrorInfo(value)) return value;
    quoted.push(value);
    return value.message;
  };
  return String(JSON.stringify(copy, replace));
}
