import type { ErrorInfo, Json, Message } from '../../../src/core/for-sinks.js';
import { type Level, RANK } from '../../../src/core/for-sinks.js';
import { errorsIn, maskText, shownText, withoutErrors } from './mask.js';

/** The JSON of a `WireMessage`: `content`, and then either `origin` or a closing brace. */
export interface Encoded {
  readonly content: string;
  /** Time, scope and trace. They are most of a message, and are left out where they repeat those of the one before. */
  readonly origin: string;
}

/** Made once, since each piece that is joined to a string is an object for the collector. */
const OPENINGS = Object.fromEntries(
  Object.keys(RANK).map((level) => [level, JSON.stringify({ level, text: 0 }).slice(0, -2)]),
) as Record<Level, string>;

const withCleanText = (_key: string, value: Json): Json => (typeof value === 'string' ? shownText(value) : value);

const errorsOf = ({ data, error }: Message): ErrorInfo[] | undefined =>
  errorsIn(data, error && errorsIn(error, [error]));

function textWithout(hidden: readonly ErrorInfo[] | undefined, { text, code, scope }: Message): string {
  // This text is ours, and has nothing but the scope's name, which watchers know.
  const own = code === 'scope.failed' && text === `${scope?.name} failed`;
  const shown = shownText(text);
  return hidden && !own ? maskText(shown, hidden) : shown;
}

/** A message's text as watchers get it when errors are not exposed. */
export function maskedText(message: Message): string {
  return textWithout(errorsOf(message), message);
}

/** The one place where a message leaves for watchers. */
export function messageEncoder(exposed: { data: boolean; error: boolean }): (message: Message) => Encoded {
  let last: Pick<Message, 'time' | 'scope' | 'traceId'> | undefined;
  let origin = '';

  return (message) => {
    const { level, code, data, error, time, scope, traceId } = message;
    if (last?.time !== time || last.scope !== scope || last.traceId !== traceId) {
      last = { time, scope, traceId };
      origin = `,${JSON.stringify({ time, scopeId: scope?.id, traceId }).slice(1)}`;
    }
    const hidden = exposed.error ? undefined : errorsOf(message);
    let content = OPENINGS[level] + JSON.stringify(textWithout(hidden, message));
    if (code !== undefined) content += `,"code":${JSON.stringify(code)}`;
    if (exposed.data && data !== undefined) content += `,"data":${JSON.stringify(data, hidden && withoutErrors)}`;
    if (exposed.error && error !== undefined) content += `,"error":${JSON.stringify(error, withCleanText)}`;
    return { content, origin };
  };
}
