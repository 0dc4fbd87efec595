import {
  type Attributes,
  type Context,
  context,
  createTraceState,
  isSpanContextValid,
  ROOT_CONTEXT,
  type Span,
  type SpanContext,
  type SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import type { ScopeState, TraceFields } from '../contract.js';
import type { JsonObject, Message } from '../types/message.js';
import type { Scope, ScopeResult } from '../types/scope.js';
import { Tally } from './problems.js';

/** Version, trace id, span id and flags. Only a version above 00 may have more after them. */
const TRACEPARENT = /^(?!ff|00.{54})[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}(?:-.*)?$/;

const failures = new Tally('telemetry-failed', (count) => `The OpenTelemetry SDK threw ${count} time(s)`);

/** Every copy of the API's version 1 registers SDKs, context managers and propagators under this key. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1');

/** Until something is registered the API does nothing, and going through it would double the cost of a scope. */
export function telemetryInUse(): boolean {
  return (globalThis as Record<symbol, unknown>)[REGISTRY] !== undefined;
}

let lastValid: SpanContext | undefined;

function validContext(span: Span | undefined): SpanContext | undefined {
  const ids = span?.spanContext();
  if (ids === undefined || ids === lastValid) return ids;
  // The check reads all 48 digits, and pushes come in runs under one span.
  if (!isSpanContextValid(ids)) return undefined;
  lastValid = ids;
  return ids;
}

export function activeSpanContext(): SpanContext | undefined {
  return telemetryInUse() ? validContext(trace.getSpan(context.active())) : undefined;
}

/** The trace context that a message was pushed in. */
export function contextOf({ traceId, spanId, traceFlags = 0 }: Message): Context {
  return traceId && spanId ? trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags }) : ROOT_CONTEXT;
}

export interface SpanStart {
  /** For work from outside, which ignores the active context: the remote span that it continues, if any. */
  readonly remote?: { readonly ids: SpanContext | undefined };
  readonly kind?: SpanKind;
  readonly name?: string;
}

export interface Traced {
  /** Absent when nothing records it. */
  readonly span: Span | undefined;
  readonly ids: SpanContext | undefined;
  readonly context: Context;
}

/** Starts a scope's span. With no SDK the scope has its parent's ids, or none. */
export function startSpan(
  name: string,
  attributes: JsonObject | undefined,
  inherited: SpanContext | undefined,
  start?: SpanStart,
): Traced {
  const above = start?.remote ? start.remote.ids : inherited;
  if (!telemetryInUse()) return { span: undefined, ids: above, context: ROOT_CONTEXT };
  let parent = start?.remote ? ROOT_CONTEXT : context.active();
  // With no context manager registered nothing is ever active, so scopes pass their ids down.
  if (above && !trace.getSpan(parent)) parent = trace.setSpanContext(parent, above);
  try {
    // Asked for each time, so that an SDK counts whenever it is registered.
    const tracer = trace.getTracer('scopebus');
    const options = { kind: start?.kind, attributes: attributes && toAttributes(attributes) };
    const span = tracer.startSpan(start?.name ?? name, options, parent);
    const ids = validContext(span);
    return { span: span.isRecording() ? span : undefined, ids, context: ids ? trace.setSpan(parent, span) : parent };
  } catch (error) {
    failures.add(1, error);
    return { span: undefined, ids: above, context: parent };
  }
}

export function endSpan({ span }: ScopeState, { outcome, error }: ScopeResult, firstReport: boolean): void {
  if (!span) return;
  try {
    span.setAttribute('scopebus.outcome', outcome);
    if (outcome === 'failed') span.setStatus({ code: SpanStatusCode.ERROR, message: error?.message });
    if (error && firstReport)
      span.recordException({ name: error.name, message: error.message, stack: error.stack as string });
    span.end();
  } catch (thrown) {
    failures.add(1, thrown);
  }
}

export function releaseSpan(scope: ScopeState & TraceFields): void {
  scope.span = undefined;
}

/** The span of a running scope, if something records it. */
export function spanOf(scope: Scope | undefined): Span | undefined {
  return (scope as ScopeState | undefined)?.span;
}

/** Span attributes cannot nest, so objects and arrays become JSON text. */
export function toAttributes(values: Readonly<JsonObject>, prefix = ''): Attributes {
  return Object.fromEntries(
    Object.entries(values).map(([key, value]) => [
      prefix + key,
      typeof value === 'object' ? JSON.stringify(value) : value,
    ]),
  );
}

export function formatFlags(flags: number): string {
  return flags.toString(16).padStart(2, '0');
}

export function formatTraceparent({ traceId, spanId, traceFlags }: SpanContext): string {
  return `00-${traceId}-${spanId}-${formatFlags(traceFlags)}`;
}

/** Reads W3C trace context. The API has no parser of its own, and there may be no SDK to lend one. */
export function parseTraceparent(traceparent: unknown, tracestate: unknown): SpanContext | undefined {
  if (typeof traceparent !== 'string' || !TRACEPARENT.test(traceparent)) return undefined;
  return {
    traceId: traceparent.slice(3, 35),
    spanId: traceparent.slice(36, 52),
    traceFlags: Number.parseInt(traceparent.slice(53, 55), 16),
    traceState: typeof tracestate === 'string' ? createTraceState(tracestate) : undefined,
    isRemote: true,
  };
}
