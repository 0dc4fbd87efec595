const ratio = (text, large, small) => ({ text, figure: (of) => of(large) / of(small), atMost: 1.5 });

export const heap = {
  name: 'heap',
  title: 'Heap and buffers after a full collection',
  metrics: { growth: 'MB more than after a tenth', whole: 'MB in all' },
  rounds: 1,
  contenders: () => ({
    '1,000,000 scopes': ['heap', { work: 'scopes' }],
    '10,000,000 messages, a stalled watcher': ['heap', { work: 'stalledWatcher' }],
  }),
  goals: [
    { text: 'Growth with scopes, MB', figure: (of) => of('1,000,000 scopes'), atMost: 10 },
    { text: 'Growth with messages, MB', figure: (of) => of('10,000,000 messages, a stalled watcher'), atMost: 10 },
  ],
};

const STATE_CALLS = ['progress', 'count', 'setActivity'];

export const state = {
  name: 'state',
  title: 'Progress, counters and the activity, in a weighted step of a live run',
  metrics: { ns: 'ns a call', growth: 'kB of heap more after a million' },
  rounds: 5,
  contenders: () => Object.fromEntries(STATE_CALLS.map((call) => [call, ['state', { call }]])),
  goals: STATE_CALLS.slice(1).map((call) => ({
    text: `${call} to progress`,
    figure: (of) => of(call) / of('progress'),
    atMost: 1,
  })),
};

export const rules = {
  name: 'rules',
  title: 'Rules for levels',
  metrics: { ns: 'ns' },
  rounds: 15,
  contenders: () => ({
    'a scope, no rules': ['core', { work: 'scope', rules: 0 }],
    'a scope, 100 rules': ['core', { work: 'scope', rules: 100 }],
    'a call below the level, no rules': ['level', { logger: 'scopebus' }],
    'a call below the level, 100 rules': ['level', { logger: 'scopebus', rules: 100 }],
  }),
  goals: ['a scope', 'a call below the level'].map((work) => ({
    text: `100 rules to none, for ${work}`,
    figure: (of) => of(`${work}, 100 rules`) / of(`${work}, no rules`),
    atMost: 1.1,
  })),
};

export const core = {
  name: 'core',
  title: 'The core, by the size of the work',
  metrics: { ns: 'ns' },
  contenders: () => ({
    'a push at depth 1': ['core', { work: 'push', depth: 1 }],
    'a push at depth 100': ['core', { work: 'push', depth: 100 }],
    'progress, 10 siblings': ['core', { work: 'progress', siblings: 10 }],
    'progress, 10,000 siblings': ['core', { work: 'progress', siblings: 10_000 }],
    'an `await`, 1 switcher': ['core', { work: 'awaiting', switchers: 1 }],
    'an `await`, 5,000 switchers': ['core', { work: 'awaiting', switchers: 5000 }],
    'opening and ending a scope': ['core', { work: 'scope' }],
    'the same with an SDK': ['core', { work: 'scope', sdk: true }],
  }),
  goals: [
    ratio('Depth 100 to depth 1', 'a push at depth 100', 'a push at depth 1'),
    ratio('10,000 siblings to 10', 'progress, 10,000 siblings', 'progress, 10 siblings'),
    ratio('5,000 switchers to 1', 'an `await`, 5,000 switchers', 'an `await`, 1 switcher'),
  ],
};

export const watchers = {
  name: 'watchers',
  title: 'Memory of a server for each watcher',
  metrics: { live: 'kB of heap and buffers', resident: 'kB resident' },
  rounds: 3,
  contenders: () => ({ '5,000 watchers on 1,000 runs, nothing lost': ['many-watchers'] }),
};

export const sizing = {
  name: 'sizing',
  title: 'What a run costs with Redis',
  needs: ['redis-server'],
  metrics: {
    runBytes: 'bytes in Redis a run',
    messageBytes: 'bytes in Redis a message',
    redisCpu: 'µs of Redis CPU a message',
    nodeCpu: 'µs of Node CPU a message',
    heap: 'bytes of Node heap a run',
  },
  rounds: 3,
  anyNode: true,
  contenders: () => ({ 'This build': ['redis-runs'], 'The first release': ['redis-runs', { released: true }] }),
  goals: [
    {
      text: 'Node CPU, to that of the first release',
      figure: (of) => of('This build', 'nodeCpu') / of('The first release', 'nodeCpu'),
      atMost: 0.5,
    },
  ],
};

export const element = {
  name: 'element',
  title: 'Time between frames of <scope-progress> in Chromium',
  needs: ['chromium'],
  metrics: { median: 'median ms', p99: 'p99 ms' },
  rounds: 3,
  anyNode: true,
  contenders: () => ({
    '50,000 messages, 100 every 10 ms': ['element'],
    'The same, while typing a search': ['element', { searching: true }],
    'The summary form, 50,000 warnings under 20 codes': ['element', { summary: true }],
  }),
};
