const apm = require('elastic-apm-node').start({
  serviceName: 'shop',
  opentelemetryBridgeEnabled: Boolean(process.env.RECIPE),
  transactionIgnoreUrls: ['/health'],
  cloudProvider: 'none',
  centralConfig: false,
  metricsInterval: '0s',
  spanCompressionEnabled: false,
  logLevel: 'off',
});
const isHealthCheck = ({ otel }) => otel?.attributes?.['url.path'] === '/health';
apm.addTransactionFilter((transaction) => !isHealthCheck(transaction) && transaction);

exports.flush = () => apm.flush();
exports.inBackground = (work) => {
  const transaction = apm.startTransaction('background');
  work();
  transaction.end();
};
