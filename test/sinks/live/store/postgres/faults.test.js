import { describe, onTestFinished, test } from 'vitest';
import { needs, range, sleep } from '../../../../support/basics.js';
import { faultTest } from '../../../../support/faults.js';
import { startPostgres } from '../../../../support/postgres.js';

// SCOPEBUS_FAULTS=10 runs ten seeds of five rounds each, from SCOPEBUS_SEED on.
const long = Number(process.env.SCOPEBUS_FAULTS ?? 0);
const seeds = range(long || 1, Number(process.env.SCOPEBUS_SEED ?? 1));
const source = (port) => `import { postgresStore } from 'scopebus/postgres';
  const store = postgresStore({ url: 'postgres://postgres@127.0.0.1:${port}/postgres' });`;

describe.runIf(needs('postgres')).for(seeds)('with seed %i', { timeout: long ? 300_000 : 60_000 }, (seed) => {
  async function run(lossless, faultsOf) {
    const postgres = await startPostgres();
    onTestFinished(postgres.remove);
    const store = { port: postgres.port, source, faults: faultsOf(postgres), lossless };
    await faultTest({ store, seed, rounds: long ? 5 : 1 });
  }

  test('through restarts, crashes and cut connections, each watcher gets every message once and in order', () =>
    run(true, (postgres) => ({
      restart: () => postgres.restart(),
      'stop without a shutdown': () => postgres.restart('SIGQUIT'),
      'kill a backend': () => postgres.crash(),
      'end all sessions': () =>
        postgres.query("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'scopebus'"),
    })));

  test('through a failover that loses commits, each watcher accounts for each message', () =>
    run(false, (postgres) => ({
      async 'go back to a backup'(random) {
        const restore = await postgres.backUp();
        await sleep(50 + random(300));
        await restore();
      },
    })));
});
