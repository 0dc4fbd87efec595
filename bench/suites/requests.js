import { LEADING_BUFFERS, PINO_BUFFERS } from './logging.js';

const STACKS = [
  { framework: 'fastify', title: 'Fastify', peer: 'its own request logging', atLeast: 1.1 },
  { framework: 'express', title: 'Express', peer: 'pino-http', atLeast: 1.2 },
];

export const summary = {
  name: 'summary',
  title: 'Requests with request logging, 3 messages each',
  metrics: { cpu: 'µs of the server’s CPU time a request' },
  tuning: Object.fromEntries(
    STACKS.map(({ framework }) => [
      framework,
      { file: 'requests', options: { framework, logger: 'pino' }, settings: LEADING_BUFFERS },
    ]),
  ),
  contenders: (best) =>
    Object.fromEntries(
      STACKS.flatMap(({ framework, title, peer }) => [
        [`${title}: scopebus with \`summary\``, ['requests', { framework, logger: 'scopebus' }]],
        [`${title}: ${peer}`, ['requests', { framework, logger: 'pino', setting: best[framework] }]],
      ]),
    ),
  goals: STACKS.map(({ title, peer, atLeast }) => ({
    text: `${title}: times as fast as ${peer} on tuned pino`,
    figure: (of) => of(`${title}: ${peer}`) / of(`${title}: scopebus with \`summary\``),
    atLeast,
  })),
};

export const fastify = {
  name: 'fastify',
  title: 'Fastify, 5 messages a request',
  metrics: { perSecond: 'requests a second' },
  higherIsBetter: true,
  rounds: 21,
  tuning: { pino: { file: 'fastify', options: { logger: 'pino' }, settings: PINO_BUFFERS } },
  contenders: ({ pino }) => ({
    scopebus: ['fastify', { logger: 'scopebus' }],
    'pino with request-context': ['fastify', { logger: 'pino', setting: pino }],
    'scopebus, the sink listed on each scope': ['fastify', { logger: 'scopebus', perScope: true }],
  }),
  goals: [{ text: 'Times as many', figure: (of) => of('scopebus') / of('pino with request-context'), atLeast: 1 }],
};
