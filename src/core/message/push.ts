import { isThenable } from '../base/checks.js';
import { truncate } from '../base/text.js';
import { callSite, report, Tally } from '../context/problems.js';
import { shared } from '../context/store.js';
import { activeSpanContext } from '../context/trace.js';
import type { Frame, ScopeState } from '../contract.js';
import { audienceOf } from '../sink/audience.js';
import { deliver, deliverFromSink } from '../sink/deliver.js';
import { type Level, RANK, readLevel } from '../types/levels.js';
import type { ErrorInfo, Json, Message, MessageInput } from '../types/message.js';
import type { Scope } from '../types/scope.js';
import { copyData, copyError, isError, MAX_NAME, MAX_TEXT } from './copy.js';
import { hideInAddresses } from './credentials.js';
import { isPlain } from './shapes.js';

/** How deep thunks, getters and `toJSON` may push from within a push. */
const MAX_NESTING = 4;
const MAX_SITES = 1000;
const INPUT_KEYS = ['text', 'level', 'code', 'data', 'error', 'internal'];

/** What marks a captured message. */
export type Origin = Pick<Message, 'source' | 'printed'>;

let nesting = 0;
const reportedSites = new Set<string>();
const failures = new Tally('dropped', (count) => `${count} message(s) could not be built`);

export function isEnabled(scope: ScopeState | undefined, level: Level): boolean {
  const { floor, routes } = audienceOf(scope);
  return routes.length > 0 && RANK[level] >= floor;
}

/**
 * Builds a message and hands it to the sinks. `level` comes from a shorthand and wins over the
 * input's. `frame` is the caller's context, whose scope may differ from the one pushed to.
 */
export function push(
  frame: Frame | undefined,
  scope: ScopeState | undefined,
  input: unknown,
  level?: Level,
  data?: unknown,
  origin?: Origin,
): void {
  nesting++;
  try {
    if (audienceOf(scope).routes.length === 0) {
      if (shared.debug && !scope) reportLost();
    } else if (nesting > MAX_NESTING) failures.add(1, 'its data pushes messages while it is read');
    else if (typeof input === 'string' && !isError(data)) send(frame, scope, level ?? 'info', input, data);
    else sendInput(frame, scope, readInput(input, data, level !== undefined), level, origin);
  } catch (error) {
    failures.add(1, error);
  } finally {
    nesting--;
  }
}

function sendInput(
  frame: Frame | undefined,
  scope: ScopeState | undefined,
  input: MessageInput,
  forced?: Level,
  origin?: Origin,
): void {
  const { text, data, code, error, internal } = input;
  const level = forced ?? readLevel(input.level) ?? (error === undefined ? 'info' : 'error');
  // The text often quotes the error, and must not bring back what the error's copy hides.
  const cleaned = error === undefined ? text : hideInAddresses(text);
  send(frame, scope, level, cleaned, data, code, error, internal, origin);
}

function send(
  frame: Frame | undefined,
  scope: ScopeState | undefined,
  level: Level,
  text: string,
  data: unknown,
  code?: string,
  error?: unknown,
  internal?: boolean,
  origin?: Origin,
): void {
  const audience = audienceOf(scope);
  const rank = RANK[level];
  if (rank < audience.floor) return;
  // Copied first: a getter may push, and its message then has to take the lower sequence number.
  const dataCopy: Json | undefined = data === undefined ? undefined : copyData(data);
  const errorCopy: ErrorInfo | undefined = error === undefined ? undefined : copyError(error);
  // The active span belongs to the caller's scope; for any other scope it could be a stranger's.
  const span = (frame?.scope === scope ? activeSpanContext() : undefined) ?? scope?.spanContext;
  const fromSink = frame?.writers !== undefined;
  const message: Message = {
    level,
    // An error's message is cut already. A second cut would hide from sinks that the text is the error's.
    text: text.length > MAX_TEXT && text !== errorCopy?.message ? truncate(text, MAX_TEXT) : text,
    code,
    data: dataCopy,
    error: errorCopy,
    time: Date.now(),
    sequence: ++shared.sequence,
    scope: scope?.ref,
    attributes: scope?.attributes,
    traceId: span?.traceId,
    spanId: span?.spanId,
    traceFlags: span?.traceFlags,
    // A sink serves many users, so what it says is kept from this user's page.
    internal: internal === true || fromSink,
    late: scope?.outcome !== undefined,
  };
  if (origin) Object.assign(message, origin);
  if (fromSink) deliverFromSink(message, rank, scope, frame);
  else deliver(message, rank, scope, audience);
}

/** A message that a sink writes for itself about a scope. No other sink hears it. */
export function messageAbout(about: Scope, level: Level, text: string, code: string, data: Json): Message {
  const { ref, attributes, spanContext } = about as ScopeState;
  return {
    level,
    text,
    code,
    data,
    error: undefined,
    time: Date.now(),
    sequence: ++shared.sequence,
    scope: ref,
    attributes,
    traceId: spanContext?.traceId,
    spanId: spanContext?.spanId,
    traceFlags: spanContext?.traceFlags,
    internal: true,
    late: false,
  };
}

/** Turns whatever was pushed into a well-formed input, reading each of its properties once. */
function readInput(pushed: unknown, extra: unknown, shorthand: boolean): MessageInput {
  let input = pushed;
  try {
    if (typeof input === 'function') input = input();
    if (isThenable(input)) {
      input.then(undefined, (error: unknown) => failures.add(1, error));
      return { text: '[a promise was pushed in place of a message]', level: 'warn' };
    }
  } catch (error) {
    return { text: '[the message could not be built]', level: 'warn', error };
  }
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
function strayFields(input: object, known: readonly string[] = INPUT_KEYS): object | undefined {
  try {
    const keys = Object.keys(input).filter((key) => !known.includes(key));
    return keys.length > 0 ? Object.fromEntries(keys.map((key) => [key, read(input, key)])) : undefined;
  } catch {
    return undefined;
  }
}

function read(input: object, key: string): unknown {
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

function reportLost(): void {
  const site = callSite();
  if (reportedSites.has(site) || reportedSites.size >= MAX_SITES) return;
  reportedSites.add(site);
  report('lost-context', `No scope and no root sink heard the message pushed at ${site}`);
}
