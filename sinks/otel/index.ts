export { type OtelOptions, otelSink } from './sink.js';
export { startTelemetry, type Telemetry } from './start.js';
