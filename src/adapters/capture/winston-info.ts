import { isRecord } from '../../core/base/checks.js';
import { cleanText, inspected } from '../../core/base/text.js';
import { copyData, isError } from '../../core/message/copy.js';
import { read } from '../../core/message/input.js';
import type { Json } from '../../core/types/message.js';
import { dataOf, type Line, parseLine } from './calls.js';
import { errorOfStack, isStack } from './errors.js';

export type Info = Record<string | symbol, unknown>;

/** What a call gave, noted before the formats change its entry. */
export interface Given {
  readonly message: unknown;
  readonly timestamp: unknown;
  readonly values: readonly unknown[];
}

/** Where a format leaves the text that transports write. */
const OUTPUT = Symbol.for('message');
/** The call's arguments after the message. */
const SPLAT = Symbol.for('splat');

export function givenIn(info: Info): Given {
  const message = read(info, 'message');
  const splat = info[SPLAT];
  return {
    message,
    timestamp: read(info, 'timestamp'),
    values: [info, message, ...(Array.isArray(splat) ? splat : [])],
  };
}

/** Takes from a formatted entry only what the logger would write of it. */
export function readInfo(info: Info, given: Given): Line {
  const { level: _level, message = isError(info) ? info.message : '', ...fields } = writtenOf(info, given);
  if (fields.timestamp !== given.timestamp && typeof given.timestamp !== 'object') delete fields.timestamp;
  // winston takes an object as a message, and that is data, where it can be redacted.
  if (typeof message === 'object') fields.message = message;
  const padded = typeof message === 'object' ? '[no text]' : cleanText(String(message));
  // `align`, `cli` and `padLevels` indent the message to line it up behind the level.
  const text = typeof given.message === 'string' && /^\s/.test(given.message) ? padded : padded.trimStart();
  const stack = takeStack(fields);
  const named = isError(info) ? { name: info.name, message: text } : undefined;
  return { text, data: dataOf(fields), error: stack ? { ...errorOfStack(stack), stack } : named, values: given.values };
}

function writtenOf(info: Info, given: Given): Info {
  if (typeof info[OUTPUT] !== 'string') return fieldsOf(info);
  const output = cleanText(info[OUTPUT]);
  const parsed = /^\s*\{/.test(output) ? parseLine(output) : undefined;
  if (!parsed) return shownIn(output, info);
  const { '@fields': fields, '@message': message, '@timestamp': timestamp } = parsed;
  // What `logstash` writes.
  return isRecord(fields) && !('level' in parsed)
    ? { message, ...(given.timestamp ? { timestamp } : {}), ...fields }
    : parsed;
}

function fieldsOf(info: Info): Info {
  const keys = isError(info) ? [...Object.keys(info), 'stack'] : Object.keys(info);
  return Object.fromEntries(keys.map((key) => [key, read(info, key)]));
}

/** `metadata` moves an error's stack into a field of any name, and leaves its message behind. */
function takeStack(fields: Info): string | undefined {
  for (const [key, holder] of [[undefined, fields] as const, ...Object.entries(fields)]) {
    if (!isRecord(holder) || (key !== undefined && read(holder, 'message') !== undefined)) continue;
    const stack = read(holder, 'stack');
    if (typeof stack !== 'string' || !(isStack(stack) || /^\w*(?:Error|Exception)\b/.test(stack))) continue;
    if (key === undefined) delete fields.stack;
    else fields[key] = { ...holder, stack: undefined };
    return stack;
  }
  return undefined;
}

/** A format of free text hides a field by leaving it out, so a field is kept only if all of it stands in the text. */
function shownIn(output: string, info: Info): Info {
  // As it is, as JSON, or as `prettyPrint` writes a string, which is line by line.
  const hasLine = (line: string): boolean =>
    [cleanText(line), JSON.stringify(line).slice(1, -1), inspected(line)].some((form) => output.includes(form));
  const shows = (value: Json | undefined): boolean =>
    typeof value === 'object' && value !== null
      ? Object.values(value).every(shows)
      : String(value).split('\n').every(hasLine);
  const fields = Object.entries(fieldsOf(info)).filter(([, value]) => value !== undefined && shows(copyData(value)));
  const { message } = info;
  const isShown = message !== undefined && shows(typeof message === 'string' ? message : copyData(message));
  return { ...Object.fromEntries(fields), message: isShown ? message : output };
}
