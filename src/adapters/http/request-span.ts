import type { Attributes, Span, SpanContext, SpanKind, TextMapGetter } from '@opentelemetry/api';
import { hasValidIds, parseTraceparent } from '../../core/base/w3c.js';
import { activeContext, ROOT_CONTEXT, registry, spanIn } from '../../core/context/otel-api.js';
import { currentFrame } from '../../core/context/store.js';
import type { SpanStart } from '../../core/context/trace.js';

export type RequestHeaders = Record<string, string | string[] | undefined>;

/** A request, whatever the framework. */
export interface RequestFacts {
  readonly method: string;
  /** As it came: it may have a query string, and may be a whole address. */
  readonly url: string;
  readonly headers: RequestHeaders;
  /** Asked for only if there is a span to describe. */
  connection(): { scheme: string; host: unknown; version?: string; peer?: string | undefined };
  /** The route's template. It may be asked for at any time, and gives what is known by then. */
  route?: (() => string | undefined) | undefined;
}

/** What OpenTelemetry's HTTP instrumentation keeps with its server span, sampled or not. */
export interface Instrumented {
  readonly span?: Span;
  route?: string | undefined;
}

const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');
/** The instrumentation sets this for a request that it ignores. */
const SUPPRESS_TRACING = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

const SERVER = 1 as SpanKind.SERVER;
const HEADERS: TextMapGetter<RequestHeaders> = { keys: Object.keys, get: (headers, name) => headers[name] };
const METHODS = new Set(['CONNECT', 'DELETE', 'GET', 'HEAD', 'OPTIONS', 'PATCH', 'POST', 'PUT', 'QUERY', 'TRACE']);

/** Server spans that belong to a request already. */
export const claimed: WeakSet<Span> = new WeakSet();

/** If a tracer has a span for the request, the scope is its child. Otherwise the scope is the server span. */
export function requestSpan(
  request: RequestFacts,
  path: string,
): SpanStart & { instrumented?: Instrumented | undefined } {
  const { method, headers } = request;
  if (!registry()) return { remote: { ids: parseTraceparent(headers.traceparent, headers.tracestate) } };
  const active = activeContext();
  if (active.getValue(SUPPRESS_TRACING) === true)
    return { remote: { ids: undefined }, context: ROOT_CONTEXT.setValue(SUPPRESS_TRACING, true) };

  const route = request.route?.();
  const name = spanName(method, route);
  const attributes: Attributes = { 'http.request.method': METHODS.has(method) ? method : '_OTHER', 'url.path': path };
  if (!METHODS.has(method)) attributes['http.request.method_original'] = method;
  if (route) attributes['http.route'] = route;

  const instrumented = active.getValue(RPC_METADATA) as Instrumented | undefined;
  const server = instrumented?.span ?? ofTracer(spanIn(active));
  // A server span belongs to one request. If it turns up again, a pool has carried it here.
  if (server && !claimed.has(server)) {
    claimed.add(server);
    return { name, attributes, instrumented };
  }
  const ids = propagatedIds(headers) ?? parseTraceparent(headers.traceparent, headers.tracestate);
  return { remote: { ids }, kind: SERVER, name, attributes: { ...attributes, ...connectionAttributes(request) } };
}

/**
 * The active span, if it can be this request's. Vendors' spans do not tell their kind, so one of theirs
 * counts unless it is in the trace of the current scope, with which a pool or a listener has brought it.
 */
function ofTracer(span: (Span & { kind?: SpanKind }) | undefined): Span | undefined {
  if (!span || span.kind !== undefined) return span?.kind === SERVER ? span : undefined;
  const ids = span.spanContext();
  return ids.isRemote || !hasValidIds(ids) || ids.traceId === currentFrame().scope?.traceId ? undefined : span;
}

/** Never the path, which would make every span's name different. */
function spanName(method: string, route: string | undefined): string {
  const known = METHODS.has(method) ? method : 'HTTP';
  return route ? `${known} ${route}` : known;
}

/** The conventions also ask for `url.query`. It is left out, since any part of it may be a secret. */
function connectionAttributes(request: RequestFacts): Attributes {
  const { scheme, host, version, peer } = request.connection();
  const [, name, literal, port] = /^(?:([\w.-]+)|\[([\da-f:.]+)\])(?::(\d{1,5}))?$/i.exec(String(host ?? '')) ?? [];
  const address = name ?? literal;
  const attributes = {
    'url.scheme': scheme,
    'server.address': address,
    'server.port': address && Number(port ?? (scheme === 'https' ? 443 : 80)),
    'client.address': peer,
    'network.peer.address': peer,
    'network.protocol.version': version === '2.0' ? '2' : version,
    'user_agent.original': request.headers['user-agent'],
  };
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => value !== undefined));
}

/** Only the ids are taken from what the propagators find; baggage from a client is not trusted. */
function propagatedIds(headers: RequestHeaders): SpanContext | undefined {
  const found = registry()?.propagation?.extract(ROOT_CONTEXT, headers, HEADERS);
  return found && spanIn(found)?.spanContext();
}

export function describeResponse(
  span: Span,
  { method, route, status }: { method: string; route: string | undefined; status: number | undefined },
  failure: { error: unknown } | undefined,
): void {
  span.setAttributes({ 'http.route': route, 'http.response.status_code': status });
  if (status !== undefined && status >= 500) span.setAttribute('error.type', String(status));
  else if (failure) span.setAttribute('error.type', failure.error instanceof Error ? failure.error.name : '_OTHER');
  if (route) span.updateName(spanName(method, route));
}
