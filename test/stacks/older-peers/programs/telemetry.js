import { logs, tracing } from '@opentelemetry/sdk-node';
import { CurrentScope, configure, flush, runScope } from 'scopebus';
import { otelSink, startTelemetry } from 'scopebus/otel';

const spans = new tracing.InMemorySpanExporter();
const records = new logs.InMemoryLogRecordExporter();
// Made before the SDK starts, as a root sink often is.
configure({ sinks: [otelSink({ spanEvents: true })] });
const telemetry = startTelemetry({
  autoDetectResources: false,
  spanProcessors: [new tracing.BatchSpanProcessor(spans)],
  logRecordProcessors: [new logs.BatchLogRecordProcessor(records)],
});

await runScope('import', async () => runScope('parse', async () => CurrentScope.warn('odd row', { row: 7 })));
await flush();
console.log(
  JSON.stringify({
    spans: spans.getFinishedSpans().map((span) => ({ name: span.name, ...span.spanContext(), events: span.events })),
    records: records
      .getFinishedLogRecords()
      .map(({ body, severityText, attributes, spanContext }) => ({ body, severityText, attributes, ...spanContext })),
  }),
);
await telemetry.shutdown();
