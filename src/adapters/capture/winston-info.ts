import { copyData, isError } from '../../core/message/copy.js';
import type { Json } from '../../core/types/message.js';
import { dataOf, type Line, parseLine } from './calls.js';

export type Info = Record<string | symbol, unknown>;

/** Where a format leaves the text that transports write. */
const OUTPUT = Symbol.for('message');

/** Takes from a formatted entry only what the logger would write of it. */
export function readInfo(info: Info): Line {
  const output = info[OUTPUT];
  const written =
    typeof output === 'string'
      ? ((output.startsWith('{') ? parseLine(output) : undefined) ?? shownIn(output, info))
      : { ...info, stack: info.stack };
  const {
    level: _level,
    timestamp: _time,
    message = isError(info) ? info.message : '',
    stack = (written as { metadata?: Info }).metadata?.stack,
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
