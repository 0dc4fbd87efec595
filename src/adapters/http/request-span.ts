import type { Span, SpanContext, SpanKind, TextMapGetter } from '@opentelemetry/api';
import { parseTraceparent } from '../../core/base/w3c.js';
import { activeContext, ROOT_CONTEXT, registry, spanIn } from '../../core/context/otel-api.js';
import type { SpanStart } from '../../core/context/trace.js';

export type RequestHeaders = Record<string, string | string[] | undefined>;

/** OpenTelemetry's HTTP instrumentation sets this along with its server span, sampled or not. */
const RPC_METADATA = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');

const SERVER = 1 as SpanKind.SERVER;
const HEADERS: TextMapGetter<RequestHeaders> = { keys: Object.keys, get: (headers, name) => headers[name] };

/** Server spans that belong to a request already. */
export const claimed: WeakSet<Span> = new WeakSet();

/** Under HTTP instrumentation the scope is a child of its server span. Otherwise the scope is the server span. */
export function requestSpan(method: string, headers: RequestHeaders): SpanStart {
  const active = activeContext();
  const current = spanIn(active) as (Span & { kind?: SpanKind }) | undefined;
  const marked = (active.getValue(RPC_METADATA) as { span?: Span } | undefined)?.span;
  const server = marked ?? (current?.kind === SERVER ? current : undefined);
  // A server span belongs to one request. If it turns up again, a pool has carried it here.
  if (server && !claimed.has(server)) {
    claimed.add(server);
    return { name: method };
  }
  const ids = propagatedIds(headers) ?? parseTraceparent(headers.traceparent, headers.tracestate);
  // Named for the method until the route is known: paths would make every span's name different.
  return { remote: { ids }, kind: SERVER, name: method };
}

/** Only the ids are taken from what the propagators find; baggage from a client is not trusted. */
function propagatedIds(headers: RequestHeaders): SpanContext | undefined {
  const found = registry()?.propagation?.extract(ROOT_CONTEXT, headers, HEADERS);
  return found && spanIn(found)?.spanContext();
}

export function describeResponse(
  span: Span,
  method: string,
  path: string,
  route: string | undefined,
  status: number | undefined,
): void {
  span.setAttributes({
    'http.request.method': method,
    'url.path': path,
    'http.route': route,
    'http.response.status_code': status,
  });
  if (route) span.updateName(`${method} ${route}`);
}
