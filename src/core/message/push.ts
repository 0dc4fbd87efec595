import { truncate } from '../base/text.js';
import { reportSite } from '../context/problems.js';
import { shared, storage } from '../context/store.js';
import { activeSpanContext, settledFlags } from '../context/trace.js';
import type { Frame, ScopeState } from '../contract.js';
import { audienceOf } from '../sink/audience.js';
import { deliver, deliverFromSink } from '../sink/deliver.js';
import { type Level, RANK, readLevel } from '../types/levels.js';
import type { ErrorInfo, Json, Message } from '../types/message.js';
import type { Scope } from '../types/scope.js';
import { copyData, copyError, encodeData, isError, MAX_TEXT } from './copy.js';
import { hideInAddresses } from './credentials.js';
import { readInput, resolveInput, unbuilt } from './input.js';

/** How deep thunks, getters and `toJSON` may push from within a push. */
const MAX_NESTING = 4;

/** What marks a captured message. */
export type Origin = Pick<Message, 'source' | 'printed'>;

/** One call, as it was made. */
export interface Call {
  readonly input: unknown;
  /** That of a shorthand, which wins over the input's. */
  readonly level?: Level | undefined;
  /** A shorthand's second argument. */
  readonly extra?: unknown;
  readonly origin?: Origin;
  /** What the input was made from, if the caller did not push the input itself. */
  readonly original?: { readonly value: unknown };
}

/** A call once it has been read. Its data and its error are still the caller's own. */
interface Draft {
  readonly level: Level;
  readonly text: string;
  readonly data: unknown;
  readonly original: unknown;
  readonly code?: string | undefined;
  readonly error?: unknown;
  readonly internal?: boolean | undefined;
  readonly origin?: Origin | undefined;
}

let nesting = 0;

export function isEnabled(scope: ScopeState | undefined, level: Level): boolean {
  const { floor, routes } = audienceOf(scope);
  return routes.length > 0 && RANK[level] >= floor;
}

/** Builds a message and hands it to the sinks. `frame` is the caller's context, whose scope may differ from the one pushed to. */
export function push(frame: Frame | undefined, scope: ScopeState | undefined, call: Call): void {
  nesting++;
  try {
    if (audienceOf(scope).routes.length === 0) {
      if (shared.debug && !scope) reportLost(call);
    } else if (nesting > MAX_NESTING) unbuilt.add(1, 'its data pushes messages while it is read');
    else send(frame, scope, draftOf(call));
  } catch (error) {
    unbuilt.add(1, error);
  } finally {
    nesting--;
  }
}

/** Pushes to the current scope a message that stands for `value`. */
export function pushFor(value: unknown, input: unknown): void {
  const frame = storage.getStore();
  push(frame, frame?.scope, { input, original: { value } });
}

function reportLost({ original }: Call): void {
  // A library often reaches its list through one helper, whose place says little.
  const depth = original ? 2 : 1;
  reportSite('lost-context', (site) => `No scope and no root sink heard the message pushed at ${site}`, depth);
}

function draftOf({ input, level, extra, origin, original }: Call): Draft {
  if (typeof input === 'string' && !original) {
    if (!isError(extra)) return { level: level ?? 'info', text: input, data: extra, original: input };
    return { level: level ?? 'error', text: hideInAddresses(input), data: undefined, original: input, error: extra };
  }
  const pushed = resolveInput(input);
  const { text, data, code, error, internal, level: named } = readInput(pushed, extra, level !== undefined);
  return {
    level: level ?? readLevel(named) ?? (error === undefined ? 'info' : 'error'),
    // The text often quotes the error, and must not bring back what the error's copy hides.
    text: error === undefined ? text : hideInAddresses(text),
    data,
    original: original ? original.value : pushed,
    code,
    error,
    internal,
    origin,
  };
}

function send(frame: Frame | undefined, scope: ScopeState | undefined, draft: Draft): void {
  const { level, text, data, error } = draft;
  const audience = audienceOf(scope);
  const rank = RANK[level];
  if (rank < audience.floor) return;

  const fromSink = frame?.writers !== undefined;
  // A message that is pushed while a sink writes has to wait, so it needs a copy.
  const direct = typeof data === 'object' && rank < (audience.copyFrom ?? 0) && !fromSink && shared.writing === 0;
  const encoder = direct ? audience.encoder : undefined;
  const writer = encoder && (encoder.spare ?? encoder.create());
  if (encoder) encoder.spare = undefined;

  // Read first: a getter may push, and its message then has to take the lower sequence number.
  const dataCopy = data === undefined ? undefined : writer ? encodeData(data, writer) : copyData(data);
  const errorCopy: ErrorInfo | undefined = error === undefined ? undefined : copyError(error);
  // The active span belongs to the caller's scope; for any other scope it could be a stranger's.
  const span = (frame?.scope === scope ? activeSpanContext() : undefined) ?? scope?.spanContext;
  const message: Message = {
    level,
    // An error's message is cut already. A second cut would hide from sinks that the text is the error's.
    text: text.length > MAX_TEXT && text !== errorCopy?.message ? truncate(text, MAX_TEXT) : text,
    code: draft.code,
    data: dataCopy,
    error: errorCopy,
    time: Date.now(),
    sequence: ++shared.sequence,
    scope: scope?.ref,
    attributes: scope?.attributes,
    traceId: span?.traceId,
    spanId: span?.spanId,
    traceFlags: settledFlags(span),
    // A sink serves many users, so what it says is kept from this user's page.
    internal: draft.internal === true || fromSink,
    late: scope?.outcome !== undefined,
  };
  if (draft.origin) Object.assign(message, draft.origin);
  if (audience.wantsOriginals) for (const { traits } of audience.routes) traits.originals?.set(message, draft.original);
  if (fromSink) deliverFromSink(message, rank, scope, frame);
  else deliver(message, rank, scope, audience);
  if (encoder) encoder.spare = writer;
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
    traceFlags: settledFlags(spanContext),
    internal: true,
    late: false,
  };
}
