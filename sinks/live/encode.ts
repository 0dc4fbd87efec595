import { type Level, RANK } from '../../src/core/levels.js';
import type { Message } from '../../src/core/message.js';
import type { WireMessage } from '../../src/protocol/wire.js';
import { SEPARATOR } from './store.js';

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

/** The one place where a message leaves for watchers. */
export function messageEncoder(exposed: { data: boolean; error: boolean }): (message: Message) => Encoded {
  let last: Pick<Message, 'time' | 'scope' | 'traceId'> | undefined;
  let origin = '';

  return ({ level, text, code, data, error, time, scope, traceId }) => {
    if (last?.time !== time || last.scope !== scope || last.traceId !== traceId) {
      last = { time, scope, traceId };
      origin = `,${JSON.stringify({ time, scopeId: scope?.id, traceId }).slice(1)}`;
    }
    // A pushed Error lends the message its text, which is then an error detail like any other.
    const secret = !exposed.error && error !== undefined && text === error.message;
    let content = OPENINGS[level] + JSON.stringify(secret ? 'An error occurred' : text);
    if (code !== undefined) content += `,"code":${JSON.stringify(code)}`;
    if (exposed.data && data !== undefined) content += `,"data":${JSON.stringify(data)}`;
    if (exposed.error && error !== undefined) content += `,"error":${JSON.stringify(error)}`;
    return { content, origin };
  };
}

/** Drops the first messages of a chunk's text. The new first one gets back the origin that it may have left out. */
export function skipMessages(text: string, count: number): string {
  const messages = text.split(SEPARATOR);
  const read = (index: number): WireMessage => JSON.parse(messages[index] as string);
  let source = count;
  while (source > 0 && read(source).time === undefined) source--;
  const { time, scopeId, traceId } = read(source);
  return [JSON.stringify({ ...read(count), time, scopeId, traceId }), ...messages.slice(count + 1)].join(SEPARATOR);
}
