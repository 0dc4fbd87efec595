import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { listen } from './net.js';

/** An OTLP/HTTP receiver, and the environment that points an SDK at it. */
export async function startReceiver() {
  const spans = [];
  const logs = [];
  const withAttributes = (item) => ({
    ...item,
    attributes: Object.fromEntries((item.attributes ?? []).map(({ key, value }) => [key, Object.values(value)[0]])),
  });
  const port = await listen(
    createServer(async (request, response) => {
      const { resourceSpans = [], resourceLogs = [] } = await json(request);
      spans.push(
        ...resourceSpans
          .flatMap((resource) => resource.scopeSpans)
          .flatMap((scope) => scope.spans)
          .map(withAttributes),
      );
      logs.push(
        ...resourceLogs
          .flatMap((resource) => resource.scopeLogs)
          .flatMap((scope) => scope.logRecords)
          .map(withAttributes),
      );
      response.setHeader('Content-Type', 'application/json').end('{}');
    }),
  );
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${port}`,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_METRICS_EXPORTER: 'none',
    OTEL_NODE_RESOURCE_DETECTORS: 'none',
  };
  return { spans, logs, env };
}
