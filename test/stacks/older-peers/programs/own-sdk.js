import { trace } from '@opentelemetry/api';
import { CurrentScope, configure, runScope } from 'scopebus';
import { otelSink } from 'scopebus/otel';
import { exporter } from './tracing.js';

configure({ sinks: [otelSink({ spanEvents: true })] });
await runScope('import', async () => {
  await runScope('parse', async () => CurrentScope.warn('odd row'));
  trace.getTracer('app').startSpan('query').end();
});
const spans = exporter.getFinishedSpans();
const nameOf = (id) => spans.find((span) => span.spanContext().spanId === id)?.name;
console.log(
  JSON.stringify(
    spans.map((span) => ({
      name: span.name,
      parent: nameOf(span.parentSpanId ?? span.parentSpanContext?.spanId),
      events: span.events.map(({ name }) => name),
    })),
  ),
);
