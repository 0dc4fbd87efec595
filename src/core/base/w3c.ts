// W3C trace context as text. There may be no SDK to lend a propagator.
import type { SpanContext, TraceState } from '@opentelemetry/api';

/** Version, trace id, span id and flags. Only a version above 00 may have more after them. */
const TRACEPARENT = /^(?!ff|00.{54})[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}(?:-.*)?$/;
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
  if (typeof traceparent !== 'string' || !TRACEPARENT.test(traceparent)) return undefined;
  return {
    traceId: traceparent.slice(3, 35),
    spanId: traceparent.slice(36, 52),
    traceFlags: Number.parseInt(traceparent.slice(53, 55), 16),
    traceState: typeof tracestate === 'string' ? parseTracestate(tracestate) : undefined,
    isRemote: true,
  };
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
