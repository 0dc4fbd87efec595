import { context, createContextKey, propagation, ROOT_CONTEXT, type Span, SpanKind, trace } from '@opentelemetry/api';
import { parseTraceparent, type SpanStart, telemetryInUse } from '../../core/context/trace.js';

export type RequestHeaders = Record<string, string | string[] | undefined>;

/** OpenTelemetry's HTTP instrumentation sets this along with its server span, sampled or not. */
const RPC_METADATA = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');

/** Server spans that belong to a request already. */
export const claimed: WeakSet<Span> = new WeakSet();

/** Under HTTP instrumentation the scope is a child of its server span. Otherwise the scope is the server span. */
export function requestSpan(method: string, headers: RequestHeaders): SpanStart {
  const active = context.active();
  const current = trace.getSpan(active) as (Span & { kind?: SpanKind }) | undefined;
  const marked = (active.getValue(RPC_METADATA) as { span?: Span } | undefined)?.span;
  const server = marked ?? (current?.kind === SpanKind.SERVER ? current : undefined);
  // A server span belongs to one request. If it turns up again, a pool has carried it here.
  if (server && !claimed.has(server)) {
    claimed.add(server);
    return { name: method };
  }
  // Only the ids are taken from what the propagators find; baggage from a client is not trusted.
  const ids =
    (telemetryInUse() ? trace.getSpanContext(propagation.extract(ROOT_CONTEXT, headers)) : undefined) ??
    parseTraceparent(headers.traceparent, headers.tracestate);
  // Named for the method until the route is known: paths would make every span's name different.
  return { remote: { ids }, kind: SpanKind.SERVER, name: method };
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
