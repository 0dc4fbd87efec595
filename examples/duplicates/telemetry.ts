import { configure } from 'scopebus';
import { otelSink, startTelemetry, type Telemetry } from 'scopebus/otel';

/** Starts the SDK, which gives every job a trace id. A signal is exported only if the environment has an endpoint for it. */
export function startTracing(): Telemetry {
  const { env } = process;
  const exports = (signal: string): boolean =>
    Boolean(env.OTEL_EXPORTER_OTLP_ENDPOINT || env[`OTEL_EXPORTER_OTLP_${signal}_ENDPOINT`]);
  // Left alone, the SDK would send to localhost. With no span processor at all, it would make no ids.
  const done = async (): Promise<void> => {};
  const discard = { onStart(): void {}, onEnd(): void {}, forceFlush: done, shutdown: done };
  env.OTEL_METRICS_EXPORTER = 'none';
  if (exports('LOGS')) configure({ sinks: [otelSink()] });
  else env.OTEL_LOGS_EXPORTER = 'none';
  return startTelemetry({
    serviceName: env.OTEL_SERVICE_NAME || 'duplicates',
    ...(exports('TRACES') ? {} : { spanProcessors: [discard] }),
  });
}
