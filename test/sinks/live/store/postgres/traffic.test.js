import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { flush, runScope } from 'scopebus';
import { postgresStore } from 'scopebus/postgres';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { needs, range } from '../../../../support/basics.js';
import { startScript } from '../../../../support/child.js';
import { runPart, SECRET, startJob, startLive, watch } from '../../../../support/live.js';
import { startPostgres } from '../../../../support/postgres.js';
import { problems } from '../../../../support/problems.js';
import { hasRelease, released } from '../../../../support/released.js';

describe.runIf(needs('postgres'))('what travels to and from Postgres', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres.remove());

  /** Counts the bytes of all its connections, in both directions. */
  async function startMeter() {
    const meter = { bytes: 0 };
    const server = createServer({ noDelay: true }, (client) => {
      const upstream = connect({ port: postgres.port, host: '127.0.0.1', noDelay: true });
      const pass = (from, to) => {
        from.on('data', ({ length }) => (meter.bytes += length)).pipe(to);
        from.on('error', () => {}).on('close', () => to.destroy());
      };
      pass(client, upstream);
      pass(upstream, client);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return Object.assign(meter, { url: postgres.url.replace(postgres.port, server.address().port) });
  }

  const live = (schema, url = postgres.url) => startLive({ store: postgresStore({ url, schema }), secret: SECRET });
  const noise = (length) =>
    range(length / 10)
      .map((n) => `${Math.sin(n)}`.slice(-9))
      .join(' ');

  async function watchElsewhere(schema, url, token) {
    const { printed } = startScript(`import { createServer } from 'node:http';
      import { createLiveRuns } from 'scopebus/live';
      import { postgresStore } from 'scopebus/postgres';
      const server = createServer();
      createLiveRuns({ server, store: postgresStore({ url: '${url}', schema: '${schema}' }), secret: '${SECRET}' });
      server.listen(0, '127.0.0.1', () => console.log('port', server.address().port));`);
    const watcher = watch(`ws://127.0.0.1:${(await printed(/port \D*(\d+)/))[1]}/scopebus`, token);
    await watcher.opened();
    return watcher;
  }

  test.for([
    ['with no watcher', {}],
    ['with a watcher in another process', { watched: true }],
    ['with a large state and a long Thai name', { state: noise(30_000), name: 'ส่งใบแจ้งหนี้ให้ลูกค้าทุกรายแล้ว'.repeat(2) }],
  ])('a run of 1,300 steps takes under 1.5 kB a step, %s', { timeout: 60_000 }, async ([_, given]) => {
    const { watched, state, name = 'import' } = given;
    const [schema, meter] = [postgres.newSchema(), await startMeter()];
    const { runs } = await live(schema, meter.url);
    const { id, token } = await runs.open({ name, tags: ['user:1'] });
    if (state) await runs.updateState(id, () => state);
    const watcher = watched && (await watchElsewhere(schema, meter.url, token));
    meter.bytes = 0;
    await runScope({ name: 'import', sinks: [runs.sink(id)] }, async () => {
      // Each step ends by the clock, so that late timers do not make it longer than 4 ms on average.
      const start = Date.now();
      for (const n of range(1300))
        await runScope({ name: `row ${n}` }, () => sleep(Math.max(1, start + 4 * (n + 1) - Date.now())));
    });
    await flush();
    const seen = await watcher?.done;
    expect(meter.bytes / 1300).toBeLessThan(1500);
    const stored = await runs.snapshot(id);
    expect([stored.status, stored.scopes.length + stored.hiddenScopes]).toEqual(['succeeded', 1301]);
    if (watched) expect(runPart(seen)).toEqual(stored);
    expect(problems).toEqual([]);
  });

  test('a small change to a large state is small, also between the batches of a job', async () => {
    const [schema, meter] = [postgres.newSchema(), await startMeter()];
    const { runs } = await live(schema, meter.url);
    const { id } = await runs.open();
    const job = startJob(runs, id);
    await runs.updateState(id, () => ({ before: noise(20_000), count: 0, after: noise(20_000) }));
    meter.bytes = 0;
    for (const n of range(50)) {
      await runs.updateState(id, (state) => ({ ...state, count: state.count + 1 }));
      await (job.scope.info(`${n}`) ?? flush());
    }
    expect(meter.bytes / 50).toBeLessThan(8000);
    await job.finish();
    const [{ record }] = await postgres.query(`SELECT record FROM ${schema}.scopebus_runs`);
    expect(JSON.parse(JSON.parse(record).state)).toEqual({ before: noise(20_000), count: 50, after: noise(20_000) });
  });

  test('the row holds exactly what was written, whatever the edits', { timeout: 60_000 }, async () => {
    const schema = postgres.newSchema();
    const { runs } = await live(schema);
    const { id } = await runs.open();
    const unit = fc.constantFrom('a', 'é', 'è', 'ก', 'ข', '😀', '😁', '\ud800', '\0', '"', '\\', '\n', 'ก'.repeat(30));
    const edits = fc.sample(fc.tuple(fc.nat(2000), fc.nat(40), fc.string({ unit, maxLength: 20 })), {
      seed: 20,
      numRuns: 150,
    });
    let text = 'กขé😀'.repeat(400);
    for (const [at, removed, added] of edits) {
      text = text.slice(0, at) + added + text.slice(at + removed);
      await runs.updateState(id, () => text);
      const [{ record }] = await postgres.query(`SELECT record FROM ${schema}.scopebus_runs`);
      expect(JSON.parse(JSON.parse(record).state)).toBe(text);
    }
  });

  test('a row that was rewritten under the same tag is read again, and not patched', async () => {
    const schema = postgres.newSchema();
    const { runs } = await live(schema);
    const { id } = await runs.open();
    await runs.updateState(id, () => noise(3000));
    const job = startJob(runs, id);
    await flush();
    await postgres.query(`UPDATE ${schema}.scopebus_runs SET record = record::jsonb::text`);
    await job.finish(job.scope.info('after'));
    await flush();
    expect(await runs.snapshot(id)).toMatchObject({
      status: 'succeeded',
      messages: [{ text: 'after' }],
    });
    expect(await runs.updateState(id, (state) => state)).toBe(noise(3000));
  });

  test.runIf(hasRelease)('a released process shares a large run, and no change of either is lost', async () => {
    const schema = postgres.newSchema();
    const [{ createLiveRuns }, old] = await Promise.all(
      ['live', 'postgres'].map((name) => import(released(`scopebus/${name}`, 'fbfde66'))),
    );
    const { runs } = await live(schema);
    const theirs = createLiveRuns({ store: old.postgresStore({ url: postgres.url, schema }), secret: SECRET });
    onTestFinished(() => theirs.close());
    const { id } = await runs.open();
    await runs.updateState(id, () => ({ text: noise(5000), count: 0 }));
    const add = (side) => side.updateState(id, (state) => ({ ...state, count: state.count + 1 }));
    await Promise.all([runs, theirs].flatMap((side) => range(40).map(() => add(side))));
    expect(await add(theirs)).toEqual({ text: noise(5000), count: 81 });
  });
});
