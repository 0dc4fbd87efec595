// W3C trace context as text. There may be no SDK to lend a propagator.
import type { SpanContext, TraceState } from '@opentelemetry/api';

/** Of version, trace id, span id and flags, with a dash between each two. */
const TRACEPARENT_LENGTH = 55;
/** Only a version above 00 may have more after the flags. */
const EXTENDED = /^(?!00).{55}-.*$/;
/** By character code: the value of a hexadecimal digit in lower case, or -1. */
const HEX = Int8Array.from({ length: 128 }, (_, code) => '0123456789abcdef'.indexOf(String.fromCharCode(code)));
const IDS = /^(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}$/i;
/** A vendor's key, and a value of printable ASCII without a comma or an equals sign. */
const MEMBER = /^([a-z][\d_a-z*/-]{0,255}|[a-z\d][\d_a-z*/-]{0,240}@[a-z][\d_a-z*/-]{0,13})=([ -+\--<>-~]{1,256})$/;
const MAX_MEMBERS = 32;
const MAX_STATE = 512;

export function hasValidIds({ traceId, spanId }: SpanContext): boolean {
  return IDS.test(`${traceId}-${spanId}`);
}

export function formatFlags(flags: number): string {
  return flags.toString(16).padStart(2, '0');
}

export function formatTraceparent({ traceId, spanId, traceFlags }: SpanContext): string {
  return `00-${traceId}-${spanId}-${formatFlags(traceFlags)}`;
}

export function parseTraceparent(traceparent: unknown, tracestate: unknown): SpanContext | undefined {
  if (typeof traceparent !== 'string' || !isTraceparent(traceparent)) return undefined;
  return {
    traceId: traceparent.slice(3, 35),
    spanId: traceparent.slice(36, 52),
    traceFlags: 16 * digitAt(traceparent, 53) + digitAt(traceparent, 54),
    traceState: typeof tracestate === 'string' ? parseTracestate(tracestate) : undefined,
    isRemote: true,
  };
}

/** A regular expression takes three times as long, since it branches on whether each digit is a letter. */
function isTraceparent(text: string): boolean {
  if (text.length !== TRACEPARENT_LENGTH && !EXTENDED.test(text)) return false;
  if (text[2] !== '-' || text[35] !== '-' || text[52] !== '-' || (text[0] === 'f' && text[1] === 'f')) return false;
  return bitsOf(text, 3, 35) > 0 && bitsOf(text, 36, 52) > 0 && (bitsOf(text, 0, 2) | bitsOf(text, 53, 55)) >= 0;
}

/** Zero if all the digits are, and negative if any is no digit. */
function bitsOf(text: string, start: number, end: number): number {
  let bits = 0;
  for (let index = start; index < end; index++) bits |= digitAt(text, index);
  return bits;
}

function digitAt(text: string, index: number): number {
  return HEX[text.charCodeAt(index)] ?? -1;
}

function parseTracestate(text: string): TraceState {
  const members = new Map<string, string>();
  for (const part of text.length > MAX_STATE ? [] : text.split(',')) {
    const [, key, value] = MEMBER.exec(part.trim()) ?? [];
    if (key && value && !members.has(key) && members.size < MAX_MEMBERS) members.set(key, value);
  }
  return traceStateOf([...members]);
}

function traceStateOf(members: readonly (readonly [key: string, value: string])[]): TraceState {
  const without = (key: string): typeof members => members.filter(([other]) => other !== key);
  return {
    get: (key) => members.find(([other]) => other === key)?.[1],
    set: (key, value) => traceStateOf([[key, value], ...without(key)]),
    unset: (key) => traceStateOf(without(key)),
    serialize: () => members.map((member) => member.join('=')).join(),
  };
}
