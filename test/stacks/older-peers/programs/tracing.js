import * as base from '@opentelemetry/sdk-trace-base';
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';

export const exporter = new base.InMemorySpanExporter();
const processor = new base.SimpleSpanProcessor(exporter);
const provider = new NodeTracerProvider(
  NodeTracerProvider.prototype.addSpanProcessor ? {} : { spanProcessors: [processor] },
);
provider.addSpanProcessor?.(processor);
provider.register();
