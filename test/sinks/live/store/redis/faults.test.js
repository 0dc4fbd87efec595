import { expect, test } from 'vitest';
import { needs, range, sleep } from '../../../../support/basics.js';
import { faultTest } from '../../../../support/faults.js';
import { startRedis } from '../../../../support/redis.js';

// SCOPEBUS_FAULTS=10 runs ten seeds of five rounds each, from SCOPEBUS_SEED on.
const long = Number(process.env.SCOPEBUS_FAULTS ?? 0);
const seeds = range(long || 1, Number(process.env.SCOPEBUS_SEED ?? 1));
const AOF = ['--appendonly', 'yes', '--appendfsync', 'always'];

test.runIf(needs('redis-server')).for(seeds)(
  'through every fault, each watcher accounts for each message once and in order (seed %i)',
  { timeout: long ? 300_000 : 60_000 },
  async (seed) => {
    const redis = await startRedis();
    const faults = {
      async 'pause Redis'(random) {
        redis.pause();
        await sleep(long && random(4) === 0 ? 6000 : 200 + random(600));
        redis.resume();
      },
      async 'restart with an append-only file'() {
        await redis.call('CONFIG', 'SET', 'appendonly', 'yes', 'appendfsync', 'always');
        await expect
          .poll(() => redis.call('INFO', 'persistence'))
          .toMatch(/aof_rewrite_in_progress:0\s+aof_rewrite_scheduled:0/);
        await redis.restart({ flags: AOF });
      },
      async 'restart from a snapshot'(random) {
        await redis.call('SAVE');
        await sleep(50 + random(300));
        await redis.restart();
      },
      'restart empty': () => redis.restart({ empty: true }),
    };
    const source = (port) =>
      `import { redisStore } from 'scopebus/redis'; const store = redisStore({ url: 'redis://127.0.0.1:${port}' });`;
    await faultTest({ store: { port: redis.port, source, faults }, seed, rounds: long ? 5 : 1 });
  },
);
