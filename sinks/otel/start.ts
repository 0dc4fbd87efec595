import { type ProxyTracerProvider, trace } from '@opentelemetry/api';
import type { NodeSDKConfiguration } from '@opentelemetry/sdk-node';
import { check, detach, flush, isRecord, loadPeer, release, report, retain } from '../../src/core/for-sinks.js';

export interface Telemetry {
  /** Flushes every sink, exports what is left and stops the SDK. A failed export goes to `onError`. */
  shutdown(): Promise<void>;
}

/**
 * Starts `@opentelemetry/sdk-node` with its own options and `OTEL_*` variables. From then on
 * `flush()` also exports the spans that have ended.
 *
 * @example
 * const telemetry = startTelemetry({ serviceName: 'importer' });
 */
export function startTelemetry(options: Partial<NodeSDKConfiguration> = {}): Telemetry {
  check('startTelemetry', isRecord(options), 'the options', 'an object', options);
  // An earlier SDK starts asynchronously, and the first scopes would get no spans.
  const { NodeSDK } = loadPeer<typeof import('@opentelemetry/sdk-node')>(
    'startTelemetry',
    '@opentelemetry/sdk-node',
    '0.36',
  );
  const sdk = new NodeSDK(options);
  detach(() => sdk.start());
  const spans = { flush: (): Promise<void> => exportSpans().catch(exportFailed) };
  retain(spans);
  let stopping: Promise<void> | undefined;
  return {
    shutdown(): Promise<void> {
      stopping ??= detach(async () => {
        release(spans);
        await flush();
        await sdk.shutdown().catch(exportFailed);
      });
      return stopping;
    },
  };
}

async function exportSpans(): Promise<void> {
  const proxy = trace.getTracerProvider() as Partial<ProxyTracerProvider>;
  await ((proxy.getDelegate?.() ?? proxy) as { forceFlush?(): Promise<void> }).forceFlush?.();
}

function exportFailed(error: unknown): void {
  report('telemetry-failed', 'OpenTelemetry could not export', error);
}
