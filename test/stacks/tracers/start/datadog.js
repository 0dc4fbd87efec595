const tracer = require('dd-trace').init({
  samplingRules: [{ resource: 'GET /health', sampleRate: 0 }],
  flushInterval: 0,
});
if (process.env.RECIPE) {
  new tracer.TracerProvider().register();
}

// It sends each trace as it ends, and the process stays until that is done.
exports.flush = () => {};
