const probes = ['aws', 'azure', 'azurefunction', 'docker', 'gcp', 'kubernetes', 'pcf'];

exports.config = {
  app_name: ['shop'],
  license_key: '0'.repeat(40),
  host: '127.0.0.1',
  port: Number(process.env.COLLECTOR_PORT),
  certificates: [process.env.COLLECTOR_CERTIFICATE],
  utilization: Object.fromEntries(probes.map((probe) => [`detect_${probe}`, false])),
  ignore_server_configuration: true,
  security: { enabled: false, agent: { enabled: false } },
  application_logging: { enabled: false },
  logging: { enabled: false },
  distributed_tracing: { sampler: { root: 'always_on' } },
  rules: { ignore: ['^/health'] },
  opentelemetry: { enabled: Boolean(process.env.RECIPE), metrics: { enabled: false }, logs: { enabled: false } },
};
