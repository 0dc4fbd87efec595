import { readFileSync } from 'node:fs';
import { CurrentScope, runScope } from 'scopebus';
import { postgresSchema, postgresStore } from 'scopebus/postgres';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { needs, range, texts } from '../../../../support/basics.js';
import { SECRET, startLive } from '../../../../support/live.js';
import { startPostgres } from '../../../../support/postgres.js';
import { problems } from '../../../../support/problems.js';

const fixture = JSON.parse(readFileSync(new URL('../../../../fixtures/postgres-v1.json', import.meta.url), 'utf8'));

test.for([
  [{}, /either a url or a pool/],
  ['postgres://app:hunter2@127.0.0.1/app', /as \{ url \}/],
  [{ url: 'mysql://app:hunter2@127.0.0.1/app' }, /url must be/],
  [{ url: 'postgres://app:hunter2@127.0.0.1:port/app' }, /url must be/],
  [{ pool: 'postgres://app:hunter2@127.0.0.1/app' }, /must be a Pool/],
  [{ url: 'postgres://127.0.0.1/app', schema: 'a"; DROP' }, /schema/],
  [{ url: 'postgres://127.0.0.1/app', migrate: 'no' }, /migrate/],
])('bad options are refused, without the password (%#)', ([options, message]) => {
  expect(() => postgresStore(options)).toThrow(message);
  expect(() => postgresStore(options)).not.toThrow(/hunter2/);
});

describe.runIf(needs('postgres'))('the Postgres schema', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres({ default_transaction_isolation: 'serializable' });
  });
  afterAll(() => postgres.remove());
  const live = (options, secret = SECRET) =>
    startLive({ store: postgresStore({ url: postgres.url, ...options }), secret });

  test('is made once by many that start together, beside tables of the app, and they can share a run', async () => {
    await postgres.query('CREATE TABLE public.runs (own text)');
    for (const schema of ['My-Jobs', 'public']) {
      const all = await Promise.all(range(5).map(() => live({ schema })));
      const [{ id }] = await Promise.all(all.map(({ runs }) => runs.open()));
      await Promise.all(all.map(({ runs }) => runs.updateState(id, (count = 0) => count + 1)));
      expect([(await all[0].runs.list()).runs.length, await all[1].runs.updateState(id, (n) => n)]).toEqual([5, 5]);
    }
    expect(problems).toEqual([]);
  });

  test('can be made by an admin, for a role that may create nothing', async () => {
    await postgres.query('CREATE ROLE app LOGIN');
    const options = { url: postgres.url.replace('//postgres', '//app'), schema: 'managed' };
    const [trying, told] = [await live(options), await live({ ...options, migrate: false })];
    await expect(trying.runs.open()).rejects.toThrow(/"managed" has no tables.*permission denied.*postgresSchema/);
    await expect(told.runs.open()).rejects.toThrow(/migrate is false/);
    await postgres.query(`${postgresSchema({ schema: 'managed' }).repeat(2)}
      GRANT USAGE ON SCHEMA managed TO app;
      GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA managed TO app`);
    for (const { runs, watch } of [trying, told]) {
      const { token } = await runs.start({ name: 'job' }, () => CurrentScope.info('x'));
      expect(await watch(token).done).toMatchObject({ status: 'succeeded', messages: [{ text: 'x' }] });
    }
    expect(problems).toEqual([]);
  });

  test('of version 1 opens, with its run, token and indexes, and the run can go on', async () => {
    await postgres.query(fixture.sql.join('\n'));
    for (const [name, rows] of Object.entries(fixture.rows)) {
      const table = `scopebus.scopebus_${name}`;
      await postgres.query(`INSERT INTO ${table} SELECT * FROM json_populate_recordset(NULL::${table}, $1)`, [
        JSON.stringify(rows),
      ]);
    }
    const { runs, watch } = await live({}, fixture.secret);
    expect(await runs.snapshot(fixture.id)).toEqual(fixture.snapshot);
    expect((await runs.list({ tags: ['a\0"b'], search: 'import catalog' })).runs).toMatchObject([{ id: fixture.id }]);
    expect(await runs.updateState(fixture.id, (state) => state)).toEqual({ page: 2 });
    await runScope({ sinks: [runs.sink(fixture.id)] }, () => CurrentScope.info('more'));
    expect(texts((await watch(fixture.token).done).messages)).toEqual([...texts(fixture.snapshot.messages), 'more']);
  });

  test('of version 1 is made as it was released', () => {
    const step = (sql) => /^IF \(SELECT version .* = 0 THEN$[\s\S]*?SET version = 1;/m.exec(sql)[0];
    expect(step(postgresSchema())).toBe(step(fixture.sql.join('\n')));
  });

  test('of a newer version gets a clear error, also in a process that is running, and is left untouched', async () => {
    const running = await live({ schema: 'newer' });
    const { id } = await running.runs.open();
    await postgres.query('UPDATE newer.scopebus_version SET version = 99');
    const error = /schema "newer" is at version 99, and this release reads version 1; upgrade scopebus/;
    await expect(running.runs.cancel(id)).rejects.toThrow(error);
    await expect((await live({ schema: 'newer' })).runs.open()).rejects.toThrow(error);
    expect(await postgres.query('SELECT status FROM newer.scopebus_runs')).toEqual([{ status: 'pending' }]);
  });
});
