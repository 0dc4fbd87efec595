import fc from 'fast-check';
import { flush } from 'scopebus';
import { postgresStore } from 'scopebus/postgres';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { needs, range } from '../../../../support/basics.js';
import { SECRET, startLive } from '../../../../support/live.js';
import { startPostgres } from '../../../../support/postgres.js';
import { hasRelease, released } from '../../../../support/released.js';
import { SEARCHES } from '../../../../support/searches.js';

describe.runIf(needs('postgres'))('a search of messages in Postgres', () => {
  let postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres.remove());

  const live = async (schema = postgres.newSchema()) =>
    (await startLive({ store: postgresStore({ url: postgres.url, schema }), secret: SECRET })).runs;
  const found = async (runs, search) => (await runs.list({ search, limit: 100 })).runs.map(({ id }) => id);
  async function finished(runs, job, options) {
    const { id, done } = await runs.start({ ...options }, job);
    await done;
    return id;
  }
  async function release(schema) {
    const [{ createLiveRuns }, old] = await Promise.all(
      ['live', 'postgres'].map((name) => import(released(`scopebus/${name}`, 'fbfde66'))),
    );
    const runs = createLiveRuns({ store: old.postgresStore({ url: postgres.url, schema }), secret: SECRET });
    onTestFinished(() => runs.close());
    return runs;
  }

  test('finds words in any script and case', async () => {
    const runs = await live();
    for (const [text, finding, missing] of SEARCHES) {
      const id = await finished(runs, (scope) => scope.info(text));
      for (const search of finding) expect(await found(runs, search), search).toContain(id);
      for (const search of missing) expect(await found(runs, search), search).not.toContain(id);
    }
  });

  test('parts of words are bounded, leave the words their room, and a late failure is still found', async () => {
    const schema = postgres.newSchema();
    const runs = await live(schema);
    const letters = fc.string({
      unit: fc.constantFrom(...'กขคงจฉชซญดตถทธนบปผพฟมยรลวศสห'),
      minLength: 900,
      maxLength: 900,
    });
    const id = await finished(runs, async (scope) => {
      for (const text of fc.sample(letters, { seed: 20, numRuns: 20 })) await (scope.info(text) ?? flush());
      for (const n of range(900)) scope.info(`row${n}x`);
      await flush();
      scope.error('ส่งใบแจ้งหนี้ไม่ได้');
    });
    expect([await found(runs, 'row899x'), await found(runs, 'ใบแจ้งหนี้')]).toEqual([[id], [id]]);
    const rows = async () => Number((await postgres.query(`SELECT count(*) FROM ${schema}.scopebus_words`))[0].count);
    expect(await rows()).toBeLessThan(6000);
    await runs.delete(id);
    expect(await rows()).toBe(0);
  });

  test.runIf(hasRelease)('what a release found is found by both, whichever indexed it', async () => {
    const schema = postgres.newSchema();
    const [ours, theirs] = [await live(schema), await release(schema)];
    const twins = new Map();
    for (const [text] of SEARCHES)
      for (const write of [
        (runs) => finished(runs, (scope) => scope.info(text)),
        (runs) => finished(runs, () => {}, { name: text }),
      ])
        twins.set(await write(theirs), await write(ours));
    for (const [text, finding] of SEARCHES) {
      const starts = [1, 2, 5, 50].map((length) => text.slice(0, length));
      for (const search of [...starts, ...finding]) {
        const byRelease = await found(theirs, search);
        const before = byRelease.filter((id) => twins.has(id));
        if (starts.includes(search)) expect(before.length, search).toBeGreaterThanOrEqual(2);
        const both = expect.arrayContaining(before.flatMap((id) => [id, twins.get(id)]));
        expect([byRelease, await found(ours, search)], search).toEqual([both, both]);
      }
    }
  });
});
