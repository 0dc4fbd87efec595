// For each tracer, a collector on loopback and the settings that keep the tracer from calling anything else.
// A collector fills `spans` with { traceId, id, parentId, name, failed }, and `errors` with their messages.
import { execFileSync } from 'node:child_process';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { unzipSync } from 'node:zlib';
import { listen } from './net.js';
import { startReceiver } from './otlp.js';

const receiving = (take) => async (request, response) => {
  const body = await buffer(request);
  const answer = take(request.url, request.headers['content-encoding']?.match(/gzip|deflate/) ? unzipSync(body) : body);
  response.writeHead(request.url.startsWith('/intake') ? 202 : 200, { 'Content-Type': 'application/json' });
  response.end(JSON.stringify(answer ?? {}));
};

const jsonLines = (body) => (String(body).match(/.+/g) ?? []).map((line) => JSON.parse(line));

async function opentelemetry() {
  const receiver = await startReceiver();
  return {
    env: { ...receiver.env, OTEL_LOGS_EXPORTER: 'none' },
    errors: [],
    get spans() {
      return receiver.spans.map(({ traceId, spanId, parentSpanId, name, status }) => {
        return { traceId, id: spanId, parentId: parentSpanId, name, failed: status.code === 2 };
      });
    },
  };
}

async function datadog(cwd) {
  const { decode } = createRequire(join(cwd, 'app.js'))('@msgpack/msgpack');
  const hex = (id) => id.toString(16).padStart(16, '0');
  const spans = [];
  const take = (url, body) => {
    if (!url.endsWith('/traces')) return;
    for (const trace of decode(body, { useBigInt64: true })) {
      // The agent drops these.
      if (trace.some(({ metrics }) => metrics._sampling_priority_v1 <= 0)) continue;
      const high = trace.map(({ meta }) => meta['_dd.p.tid']).find(Boolean) ?? hex(0);
      for (const { trace_id, span_id, parent_id, resource, error } of trace)
        spans.push({
          traceId: high + hex(trace_id),
          id: hex(span_id),
          parentId: hex(parent_id),
          name: resource,
          failed: error > 0,
        });
    }
  };
  const env = {
    DD_TRACE_AGENT_URL: `http://127.0.0.1:${await listen(createServer(receiving(take)))}`,
    DD_INSTRUMENTATION_TELEMETRY_ENABLED: 'false',
    DD_REMOTE_CONFIGURATION_ENABLED: 'false',
    DD_CRASHTRACKING_ENABLED: 'false',
    DD_FEATURE_FLAGS_ENABLED: 'false',
    DD_AGENTLESS_ENABLED: 'false',
    DD_RUNTIME_METRICS_ENABLED: 'false',
    DD_TRACE_STARTUP_LOGS: 'false',
  };
  return { env, spans, errors: [] };
}

async function sentry() {
  const spans = [];
  const errors = [];
  const take = (_url, body) => {
    for (const { items = [], exception } of jsonLines(body)) {
      if (exception) errors.push(exception.values[0].value);
      for (const { trace_id, span_id, parent_span_id, name, status } of items.filter((item) => item.start_timestamp))
        spans.push({ traceId: trace_id, id: span_id, parentId: parent_span_id, name, failed: status === 'error' });
    }
  };
  return {
    env: { SENTRY_DSN: `http://key@127.0.0.1:${await listen(createServer(receiving(take)))}/1` },
    spans,
    errors,
  };
}

async function elastic() {
  const spans = [];
  const errors = [];
  const take = (url, body) => {
    if (url === '/') return { version: '8.15.0' };
    for (const { transaction, span = transaction, error } of jsonLines(body)) {
      if (error) errors.push((error.exception ?? error.log).message);
      if (!span) continue;
      const { trace_id, id, parent_id, name, outcome } = span;
      spans.push({ traceId: trace_id, id, parentId: parent_id, name, failed: outcome === 'failure' });
    }
  };
  const url = `http://127.0.0.1:${await listen(createServer(receiving(take)))}`;
  return { env: { ELASTIC_APM_SERVER_URL: url }, spans, errors };
}

async function newRelic() {
  const command = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout - -subj /CN=collector';
  const pem = String(
    execFileSync('openssl', [...command.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], { stdio: 'pipe' }),
  );
  const spans = [];
  const errors = [];
  const take = (url, body) => {
    const method = new URL(url, 'https://127.0.0.1').searchParams.get('method');
    if (method === 'preconnect') return { return_value: { redirect_host: `127.0.0.1:${port}` } };
    if (method === 'connect')
      return {
        return_value: { agent_run_id: '1', account_id: '1', trusted_account_key: '1', primary_application_id: '1' },
      };
    if (method === 'error_event_data') errors.push(...JSON.parse(body)[2].map(([error]) => error['error.message']));
    if (method === 'span_event_data')
      for (const [{ type, traceId, guid, parentId, name }, , attributes] of JSON.parse(body)[2])
        if (type === 'Span') spans.push({ traceId, id: guid, parentId, name, failed: 'error.message' in attributes });
    return { return_value: null };
  };
  const port = await listen(createSecureServer({ key: pem, cert: pem }, receiving(take)));
  const certificate = pem.slice(pem.indexOf('-----BEGIN CERTIFICATE'));
  return { env: { COLLECTOR_PORT: String(port), COLLECTOR_CERTIFICATE: certificate }, spans, errors };
}

export const COLLECTORS = { opentelemetry, datadog, sentry, elastic, 'new-relic': newRelic };
