const newrelic = require('newrelic');

exports.ready = new Promise((resolve) => newrelic.agent.once('started', resolve));
exports.flush = () => new Promise((resolve) => newrelic.shutdown({ collectPendingData: true }, resolve));
exports.inBackground = (work) => newrelic.startBackgroundTransaction('background', work);
