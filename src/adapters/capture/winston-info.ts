import { isRecord } from '../../core/base/checks.js';
import { copyData, isError } from '../../core/message/copy.js';
import type { Json } from '../../core/types/message.js';
import { dataOf, type Line } from './calls.js';

export type Info = Record<string | symbol, unknown>;

/** Where a format leaves the text that transports write. */
const OUTPUT = Symbol.for('message');

/** Takes from a formatted entry only what the logger would write of it. */
export function readInfo(info: Info): Line {
  const output = info[OUTPUT];
  const written =
    typeof output === 'string' ? (parse(output) ?? shownIn(output, info)) : { ...info, stack: info.stack };
  const {
    level: _level,
    timestamp: _time,
    message = isError(info) ? info.message : '',
    stack,
    ...fields
  } = written as Info;
  // winston takes an object as a message, and that is data, where it can be redacted.
  if (typeof message === 'object') fields.message = message;
  const text = typeof message === 'object' ? '[no text]' : String(message);
  if (typeof stack !== 'string')
    return { text, data: dataOf(fields), error: isError(info) ? { name: info.name, message: text } : undefined };
  const [, name = 'Error', reason = text] = /^(\w+): (.*)/.exec(stack) ?? [];
  return { text, data: dataOf(fields), error: { name, message: reason, stack } };
}

function parse(output: string): Info | undefined {
  try {
    const parsed: unknown = output.startsWith('{') ? JSON.parse(output) : undefined;
    return isRecord(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** A format of free text hides a field by leaving it out, so a field is kept only if all of it stands in the text. */
function shownIn(output: string, info: Info): Info {
  const shows = (value: Json | undefined): boolean =>
    typeof value === 'object' && value !== null
      ? Object.values(value).every(shows)
      : output.includes(String(value)) || output.includes(JSON.stringify(value));
  const fields = Object.entries({ ...info, stack: info.stack }).filter(
    ([, value]) => value !== undefined && shows(copyData(value)),
  );
  const { message } = info;
  return { ...Object.fromEntries(fields), message: typeof message === 'string' && shows(message) ? message : output };
}
