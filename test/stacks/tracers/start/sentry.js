const Sentry = require('@sentry/node');

Sentry.init({
  dsn: process.env.SENTRY_DSN,
  enableOpenTelemetrySetup: Boolean(process.env.RECIPE),
  tracesSampler: ({ normalizedRequest }) => (normalizedRequest?.url?.endsWith('/health') ? 0 : 1),
  sendClientReports: false,
  spotlight: false,
});

exports.flush = () => Sentry.close(10_000);
