import { inspect } from 'node:util';
import pg from 'pg';
import { CurrentScope, flush } from 'scopebus';
import { postgresStore } from 'scopebus/postgres';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { aborted, gate, needs, range, texts } from '../../../../support/basics.js';
import { runScript, startScript } from '../../../../support/child.js';
import { feedOf } from '../../../../support/finding-contract.js';
import { SECRET, startJob, startLive } from '../../../../support/live.js';
import { query, startPgBouncer, startPostgres } from '../../../../support/postgres.js';
import { problems } from '../../../../support/problems.js';

describe.runIf(needs('postgres'))('the Postgres store', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres.remove());

  const live = ({ limits, ...options } = {}) => {
    const where = options.pool ? {} : { url: postgres.url };
    return startLive({
      store: postgresStore({ ...where, schema: postgres.newSchema(), ...options }),
      secret: SECRET,
      limits,
    });
  };
  const count = async (rows) => Number((await postgres.query(`SELECT count(*) FROM ${rows}`))[0].count);
  const script = (schema, limits = {}) => `import { createLiveRuns } from 'scopebus/live';
    import { postgresStore } from 'scopebus/postgres';
    const store = postgresStore({ url: '${postgres.url}', schema: '${schema}' });
    const runs = createLiveRuns({ store, secret: '${SECRET}', limits: ${JSON.stringify(limits)} });`;

  /** No check or renewal is due for ten seconds, so what arrives sooner was announced or polled for. */
  async function followAndCancel(where) {
    const options = { ...where, schema: postgres.newSchema(), limits: { lostAfter: 60_000 } };
    const [web, worker] = [await live(options), await live(options)];
    const token = web.runs.feedToken({ tags: ['user:1'], cancel: true });
    const [feed, step, soon] = [feedOf(web.url, token), gate(), { timeout: 4000 }];
    await feed.loaded();
    const { id } = await worker.runs.start({ name: 'job', tags: ['user:1'] }, async (scope) => {
      await step;
      for (const n of range(20)) await (scope.info(`${n}`) ?? flush());
      await aborted(scope.signal);
    });
    const watcher = web.watch(token, { run: id });
    await watcher.opened();
    step.open();
    await expect.poll(() => texts(watcher.getSnapshot().messages), soon).toEqual(range(20).map(String));
    await expect.poll(() => feed.getSnapshot().runs[0]?.counts, soon).toEqual({ info: 20 });
    watcher.cancel();
    await expect.poll(() => feed.getSnapshot().runs[0].status, soon).toBe('cancelled');
    expect(problems).toEqual([]);
  }

  test('watchers, feeds and cancels cross processes by LISTEN', async () => {
    const rung = new Set();
    class Noting extends pg.Client {
      emit(name, ...rest) {
        if (name === 'notification' && rest[0].payload) rung.add(this);
        return super.emit(name, ...rest);
      }
    }
    const pool = new pg.Pool({ connectionString: postgres.url, Client: Noting });
    onTestFinished(() => pool.end());
    await followAndCancel({ pool });
    expect(rung.size).toBe(2);
  });

  test('they do where LISTEN is accepted and no notification arrives', async () => {
    class Deaf extends pg.Client {
      emit(name, ...rest) {
        return name !== 'notification' && super.emit(name, ...rest);
      }
    }
    const pool = new pg.Pool({ connectionString: postgres.url, Client: Deaf });
    onTestFinished(() => pool.end());
    await followAndCancel({ pool });
  });

  test.runIf(needs('pgbouncer'))('they do behind PgBouncer too, and leave nothing in its sessions', async () => {
    const bouncer = await startPgBouncer(postgres);
    onTestFinished(bouncer.remove);
    await followAndCancel({ url: bouncer.url });
    const left = `SELECT pg_sleep(0.1); SELECT pg_listening_channels() UNION ALL SELECT name FROM pg_prepared_statements
      UNION ALL SELECT name FROM pg_settings WHERE source = 'session' AND name !~* 'application_name|client_encoding|^transaction_'`;
    expect(await Promise.all(range(2).map(() => query(bouncer.url, left)))).toEqual([[], []]);
  });

  test('connections do not grow with runs or watchers', async () => {
    const { runs, watch } = await live({ url: `${postgres.url}?application_name=counted` });
    const opened = await Promise.all(range(60).map(() => runs.open()));
    const watchers = opened.map(({ token }) => watch(token));
    await Promise.all(opened.map(({ id }) => startJob(runs, id).finish()));
    await Promise.all(watchers.map(({ done }) => done));
    const open = () => count("pg_stat_activity WHERE application_name = 'counted'");
    expect(await open()).toBeLessThanOrEqual(7);
    await runs.close();
    await expect.poll(open).toBe(0);
  });

  test("the user's pool of one works with its own parsers, survives a cut, and is left open and as it was", async () => {
    const types = { getTypeParser: () => () => 'parsed' };
    const pool = new pg.Pool({ connectionString: postgres.url, max: 1, types, application_name: 'own' });
    onTestFinished(() => pool.end());
    const { runs, watch } = await live({ pool });
    const { id, token } = await runs.start({}, () => CurrentScope.info('x'));
    expect(texts((await watch(token).done).messages)).toEqual(['x']);
    await postgres.query("SELECT pg_terminate_backend(pid, 1000) FROM pg_stat_activity WHERE application_name = 'own'");
    await expect.poll(() => runs.snapshot(id)).toMatchObject({ status: 'succeeded' });
    await runs.close();
    expect([pool.eventNames(), (await pool.query('SELECT 1 AS one')).rows]).toEqual([[], [{ one: 'parsed' }]]);
  });

  test('an error holds no password', async () => {
    const { runs } = await live({ url: postgres.url.replace('//postgres', '//nobody:hunter2') });
    const error = inspect(await runs.open().catch((thrown) => thrown), { depth: 9, showHidden: true });
    expect([/Could not connect.*"nobody" does not exist/.test(error), error.includes('hunter2')]).toEqual([
      true,
      false,
    ]);
  });

  test('a process exits by itself, whether it closes the store at once or never', async () => {
    const ends = ['await runs.close();', 'await runs.open();'];
    for (const ended of ends.map((end) => runScript(script(postgres.newSchema()) + end)))
      expect(await ended).toMatchObject({ code: 0, stderr: '' });
  });

  test('a run whose worker died unwatched is listed as lost, and kept for 30 days', async () => {
    const [schema, limits] = [postgres.newSchema(), { lostAfter: 400, runTtl: 400 }];
    const { child, printed } = startScript(`${script(schema, limits)}
      const { id } = await runs.start({ name: 'doomed' }, (scope) => new Promise(() => scope.info('Last words')));
      await runs.snapshot(id);
      process.stdin.resume();
      console.log('stored');`);
    await printed(/stored/);
    child.kill('SIGKILL');
    const killed = Date.now();
    await expect.poll(Date.now).toBeGreaterThan(killed + 500);
    const { runs } = await live({ schema, limits });
    expect((await runs.list({ status: 'lost', search: 'last' })).runs).toMatchObject([{ name: 'doomed' }]);
    expect(await count(`${schema}.scopebus_runs WHERE expires_at > now() + '29 days' AND status = 'lost'`)).toBe(1);
  });

  test('another process removes every row of expired runs, and no others', async () => {
    const schema = postgres.newSchema();
    const [brief, lasting] = [await live({ schema, limits: { keepFor: 1 } }), await live({ schema })];
    const finish = async ({ runs }) =>
      (await runs.start({ name: 'job', tags: ['a'] }, (scope) => scope.info('x'))).done;
    await Promise.all([finish(lasting), ...range(60).map(() => finish(brief))]);
    await Promise.all([brief.runs.close(), lasting.runs.close()]);
    await live({ schema });
    const counts = () =>
      Promise.all(['runs', 'chunks', 'tags', 'words'].map((name) => count(`${schema}.scopebus_${name}`)));
    await expect.poll(counts, { timeout: 5000 }).toEqual([1, 1, 1, 2]);
  });

  test('a search finds words of messages and of the name together, within its bounds', async () => {
    const { runs } = await live();
    const { id, done } = await runs.start({ name: 'Price import' }, async (scope) => {
      scope.info(`Fetched\0catalogue 100% ${'. '.repeat(500)} overlong`);
      for (const n of range(3000)) scope.info(`row${n}x`);
      await flush();
      scope.info('latecomer');
      scope.error('Überlauf in Zeile');
    });
    await done;
    const finds = async (search) => (await runs.list({ search })).runs.length === 1;
    const found = ['CATA pri', '100%', 'row900x', 'überl fetched'];
    const unfound = ['talogue', 'fetched export', 'overlong', 'row2000x', 'latecomer', '%', 'info'];
    expect(await Promise.all([...found, ...unfound].map(finds))).toEqual([
      ...found.map(() => true),
      ...unfound.map(() => false),
    ]);
    await runs.delete(id);
    expect(await finds('fetched')).toBe(false);
  });

  test('a search for common words goes on past the runs that one statement checks', async () => {
    const schema = postgres.newSchema();
    const { runs } = await live({ schema });
    const { id } = await runs.open({ name: 'red green' });
    const s = `${schema}.scopebus_`;
    await postgres.query(`INSERT INTO ${s}runs (key, id, status, record)
        SELECT n, 'z' || n, status, record FROM ${s}runs, generate_series(2, 4500) n;
      INSERT INTO ${s}words SELECT n, false, (ARRAY['red', 'green'])[n % 2 + 1] FROM generate_series(2, 4500) n;
      ANALYZE ${s}runs, ${s}words`);
    expect(await runs.list({ search: 'red green' })).toMatchObject({ runs: [{ id }], next: undefined });
  });

  test('a crash that may have lost commits is noticed by a process that started after it', async () => {
    const server = await startPostgres({ synchronous_commit: 'off', wal_writer_delay: '10s', bgwriter_delay: '10s' });
    onTestFinished(server.remove);
    const first = await live({ url: server.url, schema: 'lossy' });
    const { id } = await first.runs.open();
    const epoch = async () =>
      (await server.query("SELECT record::json ->> 'epoch' AS e FROM lossy.scopebus_runs"))[0].e;
    const before = await epoch();
    await server.query('CHECKPOINT');
    await first.runs.updateState(id, () => 'forgotten');
    await first.runs.close();
    await server.crash();
    await (await live({ url: server.url, schema: 'lossy' })).runs.updateState(id, () => 'new');
    expect(await epoch()).not.toBe(before);
  });
});
