export const scale = {
  name: 'scale',
  title: '10,000 runs on Redis, each with a watcher and a message every five seconds',
  needs: ['redis-server'],
  metrics: {
    delivered: 'messages delivered',
    median: 'median ms',
    p99: 'p99 ms',
    publisherCpu: 'publisher, % of a core',
    publisherMemory: 'publisher, MB resident',
    webCpu: 'web server, % of a core',
    webMemory: 'web server, MB resident',
    redisCpu: 'Redis, % of a core',
    redisMemory: 'Redis, MB resident',
  },
  rounds: 1,
  anyNode: true,
  contenders: () => ({ 'Two minutes': ['scale'] }),
};
