const STORES = { Memory: 'memory', Redis: 'redis', Postgres: 'postgres' };
const needs = ['redis-server', 'postgres'];
const onEach = (make) => Object.entries(STORES).flatMap(([label, store]) => make(label, store));

export const feeds = {
  name: 'feeds',
  title: 'Feeds on one server, each with its own tag and ten runs, under 20 starts a second',
  needs,
  anyNode: true,
  rounds: 1,
  metrics: {
    start: 'start, p99 ms',
    shown: 'a new run shows, p99 ms',
    dropped: 'feeds dropped',
    idleCalls: 'idle, store calls a second',
    idleCpu: 'idle, % of a core',
    back: 'all back after a restart, s',
    stormStart: 'start meanwhile, p99 ms',
  },
  contenders: () =>
    Object.fromEntries(
      onEach((label, store) => [20, 10_000].map((count) => [`${label}, ${count}`, ['feeds', { store, count }]])),
    ),
  goals: onEach((label) => {
    const many = (metric) => (of) => of(`${label}, 10000`, metric);
    return [
      {
        text: `${label}: start at p99, as a share of 50 ms or of twice that with 20 feeds`,
        figure: (of) => many('start')(of) / Math.max(50, 2 * of(`${label}, 20`, 'start')),
        atMost: 1,
      },
      { text: `${label}: ms until a new run shows, at p99`, figure: many('shown'), atMost: 1000 },
      { text: `${label}: feeds dropped`, figure: many('dropped'), atMost: 0 },
      { text: `${label}: % of a core when idle`, figure: many('idleCpu'), atMost: 10 },
      { text: `${label}: seconds until all are back`, figure: many('back'), atMost: 30 },
    ];
  }),
};

export const dashboard = {
  name: 'dashboard',
  title: 'A page of active runs, among ended ones',
  needs,
  anyNode: true,
  rounds: 1,
  metrics: { few: 'ms over 1,000', many: 'ms over 100,000' },
  contenders: () => Object.fromEntries(onEach((label, store) => [[label, ['dashboard', { store }]]])),
  goals: onEach((label) => ({
    text: `${label}: times the cost over 1,000`,
    figure: (of) => of(label, 'many') / of(label, 'few'),
    atMost: 1.5,
  })),
};
