// What the stores leave as it was in the app around them.
import { describe, expect, test } from 'vitest';
import { needs } from '../../../support/basics.js';
import { resultOf } from '../../../support/child.js';
import { SECRET } from '../../../support/live.js';
import { startPgBouncer, startPostgres } from '../../../support/postgres.js';
import { startRedis } from '../../../support/redis.js';

const PRELUDE = `
  import { createRequire } from 'node:module'; import { setTimeout as sleep } from 'node:timers/promises';
  const require = createRequire(process.cwd() + '/');
  const secret = ${JSON.stringify(SECRET)};`;

/** Runs a watched job with a feed open, idles, and makes one query of the app's own. Resolves to the names of all spans. */
const spansWith = (setUp) =>
  resultOf(`${PRELUDE}
    const { NodeSDK, tracing } = require('@opentelemetry/sdk-node');
    const { PgInstrumentation } = require('@opentelemetry/instrumentation-pg');
    const { IORedisInstrumentation } = require('@opentelemetry/instrumentation-ioredis');
    const exporter = new tracing.InMemorySpanExporter();
    new NodeSDK({
      spanProcessors: [new tracing.SimpleSpanProcessor(exporter)], metricReaders: [], logRecordProcessors: [], autoDetectResources: false,
      instrumentations: [new PgInstrumentation(), new IORedisInstrumentation({ requireParentSpan: false })],
    }).start();
    const { postgresStore } = await import('scopebus/postgres'), { redisStore } = await import('scopebus/redis');
    const { createLiveRuns } = await import('scopebus/live'), { watchRun, watchRuns } = await import('scopebus/client');
    ${setUp}
    const server = require('node:http').createServer().listen(0, '127.0.0.1');
    await require('node:events').once(server, 'listening');
    const runs = createLiveRuns({ server, store, secret, limits: { lostAfter: 2000 } });
    const reach = { url: 'ws://127.0.0.1:' + server.address().port + '/scopebus', WebSocket: require('ws') };
    const feed = watchRuns({ ...reach, token: runs.feedToken({ all: true }) });
    const { token } = await runs.start('job', async (scope) => { for (let row = 0; row < 50; row++) await sleep(5, scope.info('Row')); });
    await watchRun({ ...reach, token }).done;
    await runs.list();
    feed.close();
    await sleep(1200);
    await own();
    await sleep(50);
    console.log(JSON.stringify(exporter.getFinishedSpans().map(({ name }) => name.split(/[: ]/)[0])));
    process.exit();`);

describe.runIf(needs('postgres'))('Postgres', () => {
  test('our statements make no spans, and those of the app on the same connections do', async () => {
    const { url } = await startPostgres();
    const spans = await spansWith(`
      const pool = new (require('pg').Pool)({ connectionString: '${url}' });
      const store = postgresStore({ pool });
      const inCallback = () => require('@opentelemetry/api').trace.getTracer('app').startSpan('callback').end();
      const own = () => new Promise((done) => pool.query('SELECT 1', () => done(inCallback())));`);
    expect(spans.sort()).toEqual(['callback', 'job', 'pg-pool.connect', 'pg.query']);
  });

  test.for(['directly', 'through PgBouncer'])(
    'a script with a pool of its own, used %s, exits',
    async (way, { skip }) => {
      if (way !== 'directly' && !needs('pgbouncer')) skip();
      const postgres = await startPostgres();
      const { url } = way === 'directly' ? postgres : await startPgBouncer(postgres);
      // Longer than any of our intervals, as pg's default of ten seconds is.
      const code = `${PRELUDE}
      import { createLiveRuns } from 'scopebus/live'; import { postgresStore } from 'scopebus/postgres';
      const pool = new (require('pg').Pool)({ connectionString: '${url}', idleTimeoutMillis: 6000 });
      const runs = createLiveRuns({ store: postgresStore({ pool }), secret, limits: { lostAfter: 8000 } });
      const { done } = await runs.start('job', (scope) => scope.info('Row'));
      console.log(JSON.stringify((await done).outcome));`;
      expect(await resultOf(code)).toBe('succeeded');
    },
  );
});

test.runIf(needs('redis-server'))('our commands to Redis make no spans, and those of the app do', async () => {
  const { url } = await startRedis();
  const spans = await spansWith(`
    const store = redisStore({ url: '${url}' });
    const own = async () => {
      const client = new (require('ioredis').Redis)('${url}', { enableReadyCheck: false, disableClientInfo: true, protocol: 2, lazyConnect: true });
      await client.connect();
      await client.get('key');
    };`);
  expect(spans.sort()).toEqual(['connect', 'get', 'job']);
});
