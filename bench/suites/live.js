const asMany = (text, ours, theirs, atLeast) => ({ text, figure: (of) => of(ours) / of(theirs), atLeast });

export const deliveries = {
  name: 'deliveries',
  title: 'Deliveries to watchers in another process',
  metrics: { perSecond: 'deliveries a second' },
  contenders: () => ({
    '1 watcher: scopebus': ['deliveries', { feed: 'scopebus', watchers: 1, messages: 200_000 }],
    '1 watcher: scopebus over HTTP': ['deliveries', { feed: 'scopebusHttp', watchers: 1, messages: 200_000 }],
    '1 watcher: Socket.IO': ['deliveries', { feed: 'socketIo', watchers: 1, messages: 200_000 }],
    '100 watchers: scopebus': ['deliveries', { feed: 'scopebus', watchers: 100, messages: 5000 }],
    '100 watchers: scopebus over HTTP': ['deliveries', { feed: 'scopebusHttp', watchers: 100, messages: 5000 }],
    '100 watchers: Socket.IO': ['deliveries', { feed: 'socketIo', watchers: 100, messages: 5000 }],
  }),
  goals: [
    asMany('Times as many, 1 watcher', '1 watcher: scopebus', '1 watcher: Socket.IO', 6),
    asMany('Times as many, 100 watchers', '100 watchers: scopebus', '100 watchers: Socket.IO', 8),
    asMany('HTTP to WebSocket, 1 watcher', '1 watcher: scopebus over HTTP', '1 watcher: scopebus', 0.8),
    asMany('HTTP to WebSocket, 100 watchers', '100 watchers: scopebus over HTTP', '100 watchers: scopebus', 0.8),
  ],
};

export const latency = {
  name: 'latency',
  title: 'Push to watcher when quiet',
  metrics: { median: 'median ms', p99: 'p99 ms' },
  rounds: 3,
  contenders: () => ({ scopebus: ['latency', { feed: 'scopebus' }], 'bare ws': ['latency', { feed: 'ws' }] }),
  goals: [
    { text: 'More at the median, ms', figure: (of) => of('scopebus') - of('bare ws'), atMost: 1 },
    { text: 'More at p99, ms', figure: (of) => of('scopebus', 'p99') - of('bare ws', 'p99'), atMost: 5 },
  ],
};

const throughRedis = { watchers: 1, messages: 100_000 };

export const redis = {
  name: 'redis',
  title: 'Messages through Redis to a watcher',
  needs: ['redis-server'],
  metrics: { perSecond: 'messages a second' },
  higherIsBetter: true,
  tuning: {
    BullMQ: {
      file: 'deliveries',
      options: { ...throughRedis, feed: 'bullmq' },
      settings: [{ pipelining: false }, { pipelining: true }],
    },
  },
  contenders: ({ BullMQ }) => ({
    scopebus: ['deliveries', { ...throughRedis, feed: 'scopebusRedis' }],
    'BullMQ, 100 updates in flight': ['deliveries', { ...throughRedis, feed: 'bullmq', setting: BullMQ }],
  }),
  goals: [asMany('Times as many', 'scopebus', 'BullMQ, 100 updates in flight', 5)],
};
