import { runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { gate, range } from '../../../support/basics.js';
import { resultOf } from '../../../support/child.js';
import { startLive } from '../../../support/live.js';

/** Without the budgets, each of these needs several times this heap. */
const inSmallHeap = (code) =>
  resultOf(
    `import { CurrentScope, runScope } from 'scopebus'; import { createLiveRuns } from 'scopebus/live';
    const runs = createLiveRuns(), ids = [];
    async function job(fn) {
      ids.push((await runs.open()).id);
      await runScope({ sinks: [runs.sink(ids.at(-1))] }, fn);
    }
    ${code}
    const ends = await Promise.all([ids[0], ids.at(-1)].map((id) => runs.snapshot(id)));
    console.log(JSON.stringify(ends.map(({ status, missed, scopes, hiddenScopes }) => [status, missed, scopes.length, hiddenScopes])));`,
    { flags: ['--max-old-space-size=64'] },
  );

test('ended runs of many steps fit the heap, and the oldest hide their steps', async () => {
  const code = `for (let run = 0; run < 2500; run++) await job(async () => { for (let step = 0; step < 199; step++) await runScope('Step ' + step, () => {}); });`;
  expect(await inSmallHeap(code)).toEqual([
    ['succeeded', 0, 1, 199],
    ['succeeded', 0, 200, 0],
  ]);
});

test('history with wide characters fits the heap', async () => {
  const code = `for (let run = 0; run < 40; run++) await job(() => { for (let line = 0; line < 10000; line++) CurrentScope.info('Row — ' + 'x'.repeat(200) + line); });`;
  expect(await inSmallHeap(code)).toEqual([
    ['succeeded', 10_000, 1, 0],
    ['succeeded', 0, 1, 0],
  ]);
});

test('results of 60 kB fit the heap, and no start rejects', async () => {
  const code = `for (let run = 0; run < 2000; run++) {
    const { id, done } = await runs.start({ expose: ['result'] }, () => Array.from({ length: 8 }, () => String(run).padEnd(7500, 'x')));
    ids.push(id);
    await done;
  }`;
  expect((await inSmallHeap(code)).map(([status]) => status)).toEqual(['succeeded', 'succeeded']);
});

test('the oldest ended runs give up their results and then their places, and watchers are told', async () => {
  const { runs, watch } = await startLive({ limits: { totalRunBytes: 60_000 } });
  const open = await runs.open();
  const started = [];
  const seenOf = (index) => watch(started.at(index).token).done;
  async function finishJobs(count) {
    for (const _ of range(count)) {
      started.push(await runs.start({ expose: ['result'] }, () => 'x'.repeat(5000)));
      await started.at(-1).done;
    }
  }
  await finishJobs(10);
  expect(await seenOf(0)).toMatchObject({ status: 'succeeded', result: undefined, resultGone: true });
  await finishJobs(100);
  expect((await seenOf(0)).error).toBe('unknown run');
  expect((await seenOf(-1)).result).toHaveLength(5000);
  expect((await runs.snapshot(open.id)).status).toBe('pending');
});

test('when nothing is left to give up, open and updateState say so', async () => {
  const { runs } = await startLive({ limits: { totalRunBytes: 2500 } });
  const [{ id }] = await Promise.all([runs.open(), runs.open()]);
  await expect(runs.open()).rejects.toThrow(/limits.totalRunBytes/);
  await expect(runs.updateState(id, () => 'x'.repeat(1000))).rejects.toThrow(/limits.totalRunBytes/);
});

test('limits.scopes holds for outermost scopes too', async () => {
  const { runs } = await startLive();
  const { id } = await runs.open();
  const finished = gate();
  const sinks = [runs.sink(id)];
  const jobs = range(20_000).map(() => runScope({ sinks }, () => finished));
  const during = await runs.snapshot(id);
  finished.open();
  await Promise.all(jobs);
  const after = await runs.snapshot(id);
  expect([during, after].map(({ status, scopes, hiddenScopes }) => [status, scopes.length, hiddenScopes])).toEqual([
    ['running', 200, 19_800],
    ['succeeded', 200, 19_800],
  ]);
});
