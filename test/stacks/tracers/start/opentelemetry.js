const { getNodeAutoInstrumentations } = require('@opentelemetry/auto-instrumentations-node');
const { NodeSDK } = require('@opentelemetry/sdk-node');

const sdk = new NodeSDK({
  autoDetectResources: false,
  instrumentations: getNodeAutoInstrumentations({
    '@opentelemetry/instrumentation-http': { ignoreIncomingRequestHook: ({ url }) => url === '/health' },
  }),
});
sdk.start();

exports.flush = () => sdk.shutdown();
