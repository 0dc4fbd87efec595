import type {
  Attributes,
  AttributeValue,
  Context,
  Span,
  SpanContext,
  SpanKind,
  SpanStatusCode,
} from '@opentelemetry/api';
import { hasValidIds } from '../base/w3c.js';
import type { ScopeState, TraceFields } from '../contract.js';
import { fullStack, withReasons } from '../types/error-text.js';
import type { Json, JsonObject, Message } from '../types/message.js';
import type { Scope, ScopeResult } from '../types/scope.js';
import { activeContext, ROOT_CONTEXT, registry, spanIn, withSpan, withSpanIds } from './otel-api.js';
import { Tally } from './problems.js';

const STATUS_ERROR = 2 as SpanStatusCode.ERROR;

const failures = new Tally('telemetry-failed', (count) => `The OpenTelemetry SDK threw ${count} time(s)`);

let lastValid: SpanContext | undefined;

function validContext(span: Span | undefined): SpanContext | undefined {
  const ids = span?.spanContext();
  if (ids === undefined || ids === lastValid) return ids;
  // The check reads all 48 digits, and pushes come in runs under one span.
  if (!hasValidIds(ids)) return undefined;
  lastValid = ids;
  return ids;
}

export function activeSpanContext(): SpanContext | undefined {
  const manager = registry()?.context;
  return manager && validContext(spanIn(manager.active()));
}

let lastSettled: SpanContext | undefined;

/** Flags behind a getter are left unread: dd-trace would decide then, before its rules know the route. */
export function settledFlags(ids: SpanContext | undefined): number | undefined {
  if (ids === undefined) return undefined;
  if (ids !== lastSettled) {
    if (Object.getOwnPropertyDescriptor(ids, 'traceFlags')?.value === undefined) return undefined;
    lastSettled = ids;
  }
  return ids.traceFlags;
}

/** Whether entering a message's trace context would change nothing. */
export function isSpanActive({ spanId }: Message): boolean {
  return !registry()?.context || activeSpanContext()?.spanId === spanId;
}

/** The trace context that a message was pushed in. */
export function contextOf({ traceId, spanId, traceFlags = 0 }: Message): Context {
  return traceId && spanId ? withSpanIds(ROOT_CONTEXT, { traceId, spanId, traceFlags }) : ROOT_CONTEXT;
}

export interface SpanStart {
  /** For work from outside, which ignores the active context: the remote span that it continues, if any. */
  readonly remote?: { readonly ids: SpanContext | undefined };
  readonly kind?: SpanKind;
  readonly name?: string;
  /** For the span alone, and in time for a sampler. The scope's own attributes win. */
  readonly attributes?: Attributes;
  /** The context to start in, in place of the active or the empty one. A span in it outranks `remote`. */
  readonly context?: Context;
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
  if (!registry()) return { span: undefined, ids: above, context: ROOT_CONTEXT };
  let parent = start?.context ?? (start?.remote ? ROOT_CONTEXT : activeContext());
  // With no context manager registered nothing is ever active, so scopes pass their ids down.
  if (above && !spanIn(parent)) parent = withSpanIds(parent, above);
  try {
    // Asked for each time, so that an SDK counts whenever it is registered.
    const tracer = registry()?.trace?.getTracer('scopebus');
    if (!tracer) return { span: undefined, ids: validContext(spanIn(parent)), context: parent };
    const options = {
      kind: start?.kind,
      attributes: { ...start?.attributes, ...(attributes && toAttributes(attributes)) },
    };
    const span = tracer.startSpan(start?.name ?? name, options, parent);
    const ids = validContext(span);
    return { span: span.isRecording() ? span : undefined, ids, context: ids ? withSpan(parent, span) : parent };
  } catch (error) {
    failures.add(1, error);
    return { span: undefined, ids: above, context: parent };
  }
}

export function endSpan({ span }: ScopeState, { outcome, error }: ScopeResult, firstReport: boolean): void {
  if (!span) return;
  try {
    span.setAttribute('scopebus.outcome', outcome);
    if (outcome === 'failed') span.setStatus({ code: STATUS_ERROR, message: error && withReasons('', error) });
    if (error && firstReport) {
      const fields = { name: error.name, message: error.message, stack: fullStack(error) };
      // Elastic's agent takes anything but an Error for a format string and its arguments.
      span.recordException(Object.assign(new Error(), fields));
    }
    span.end();
  } catch (thrown) {
    failures.add(1, thrown);
  }
}

export function setSpanAttributes({ span }: ScopeState, attributes: JsonObject): void {
  try {
    span?.setAttributes(toAttributes(attributes));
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

/** Span attributes cannot nest, and an array must be of one type, so anything else becomes JSON text. */
export function toAttributes(values: Readonly<JsonObject>, prefix = ''): Attributes {
  return Object.fromEntries(
    Object.entries(values).map(([key, value]) => [
      prefix + key,
      typeof value !== 'object' || isUniform(value) ? (value as AttributeValue) : JSON.stringify(value),
    ]),
  );
}

function isUniform(value: Json): boolean {
  if (!Array.isArray(value)) return false;
  const kinds = new Set(value.filter((item) => item !== null).map((item) => typeof item));
  return kinds.size <= 1 && !kinds.has('object');
}
