// The part of the OpenTelemetry API that the core uses. Loading the package would take as long as
// loading pino, and would tie us to its version. So this goes straight to the registry in which
// every copy of the API's version 1 keeps what an SDK has registered.
import type { Context, ContextManager, Span, SpanContext, TextMapPropagator, TracerProvider } from '@opentelemetry/api';

interface Registry {
  readonly context?: ContextManager;
  readonly trace?: TracerProvider;
  readonly propagation?: TextMapPropagator;
}

const REGISTRY = Symbol.for('opentelemetry.js.api.1');
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');

/** Undefined until something is registered. */
export function registry(): Registry | undefined {
  return (globalThis as Record<symbol, Registry | undefined>)[REGISTRY];
}

class PlainContext implements Context {
  private readonly values: ReadonlyMap<symbol, unknown>;

  constructor(values: ReadonlyMap<symbol, unknown>) {
    this.values = values;
  }

  getValue(key: symbol): unknown {
    return this.values.get(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return new PlainContext(new Map(this.values).set(key, value));
  }

  deleteValue(key: symbol): Context {
    return this.setValue(key, undefined);
  }

  /** New Relic's agent calls methods of its own on the active context, so it has to get one of its class. */
  fittedTo(active: Context): Context {
    if (!('enterTransaction' in active)) return this;
    let context = new (active.constructor as new () => Context)();
    for (const [key, value] of this.values) if (value !== undefined) context = context.setValue(key, value);
    return context;
  }
}

export const ROOT_CONTEXT: Context = new PlainContext(new Map());

export function activeContext(): Context {
  return registry()?.context?.active() ?? ROOT_CONTEXT;
}

export function withContext<T>(context: Context, fn: () => T): T {
  const manager = registry()?.context;
  if (!manager) return fn();
  return manager.with(context instanceof PlainContext ? context.fittedTo(manager.active()) : context, fn);
}

export function spanIn(context: Context): Span | undefined {
  return context.getValue(SPAN) as Span | undefined;
}

export function withSpan(context: Context, span: Span): Context {
  return context.setValue(SPAN, span);
}

const CHAINED = ['setAttribute', 'setAttributes', 'addEvent', 'addLink', 'addLinks', 'setStatus', 'updateName'];

function itself<T>(this: T): T {
  return this;
}

const IDLE_SPAN: object = {
  ...Object.fromEntries(CHAINED.map((method) => [method, itself])),
  end(): void {},
  recordException(): void {},
  isRecording: (): boolean => false,
};

/** Makes the span with these ids the active one, without recording anything on it. */
export function withSpanIds(context: Context, ids: SpanContext): Context {
  const span = Object.create(IDLE_SPAN) as Span;
  span.spanContext = () => ids;
  return withSpan(context, span);
}
