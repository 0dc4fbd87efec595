const STORES = { Redis: 'redis', Postgres: 'postgres' };

export const parts = {
  name: 'parts',
  title: 'One run in parts, over four workers with 50 attempts at a time each',
  needs: ['redis-server', 'postgres'],
  anyNode: true,
  rounds: 1,
  metrics: { perSecond: 'parts a second', bytes: 'stored bytes a part' },
  contenders: () =>
    Object.fromEntries(
      Object.entries(STORES).flatMap(([label, store]) =>
        [10_000, 100_000].map((total) => [`${label}, ${total}`, ['parts', { store, total }]]),
      ),
    ),
  goals: Object.keys(STORES).flatMap((label) => {
    const [few, many] = [`${label}, 10000`, `${label}, 100000`];
    return [
      { text: `${label}: parts a second`, figure: (of) => of(many), atLeast: 2000 },
      { text: `${label}: time a part, to that at 10,000`, figure: (of) => of(few) / of(many), atMost: 1.5 },
      { text: `${label}: bytes a part, to those`, figure: (of) => of(many, 'bytes') / of(few, 'bytes'), atMost: 1.5 },
    ];
  }),
};

export const bullmqParts = {
  name: 'bullmq-parts',
  title: 'Jobs of 10 ms through BullMQ, ten at a time',
  needs: ['redis-server'],
  anyNode: true,
  rounds: 3,
  metrics: { perSecond: 'jobs a second' },
  contenders: () => ({ 'as parts of one run': ['bullmq-parts', { asParts: true }], alone: ['bullmq-parts'] }),
  goals: [{ text: 'Times the rate alone', figure: (of) => of('as parts of one run') / of('alone'), atLeast: 0.9 }],
};
