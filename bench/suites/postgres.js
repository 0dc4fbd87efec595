const LISTS = { first: 'First page', tag: 'Page by tag', rare: 'Rare word', common: 'Two common words' };
const LABEL = '100,000 runs, 5,000,000 messages';

export const postgres = {
  name: 'postgres',
  title: 'Finding runs in Postgres',
  needs: ['postgres'],
  anyNode: true,
  rounds: 1,
  metrics: {
    ...Object.fromEntries(
      Object.entries(LISTS).flatMap(([list, text]) => [
        [`whole.${list}`, `${text}, ms`],
        [`tenth.${list}`, 'with a tenth'],
      ]),
    ),
    bytes: 'bytes for a message, in all',
    history: 'of which history',
  },
  contenders: () => ({ [LABEL]: ['postgres-lists', { runs: 100_000 }] }),
  goals: Object.entries(LISTS).map(([list, text]) => ({
    text: `${text}, times the cost with a tenth`,
    figure: (of) => of(LABEL, `whole.${list}`) / of(LABEL, `tenth.${list}`),
    atMost: 2,
  })),
};

const toOneWatcher = { watchers: 1, messages: 100_000 };

export const postgresRate = {
  name: 'postgres-rate',
  title: 'Messages through Postgres to a watcher',
  needs: ['postgres', 'redis-server'],
  rounds: 3,
  metrics: { perSecond: 'messages a second' },
  contenders: () => ({
    Postgres: ['deliveries', { ...toOneWatcher, feed: 'scopebusPostgres' }],
    Redis: ['deliveries', { ...toOneWatcher, feed: 'scopebusRedis' }],
  }),
};
