import { CurrentScope, flush, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { aborted, gate, range, seeded, texts } from './basics.js';
import { countOf } from './problems.js';

/** What `runs.attempt` and parts do on any store. */
export function attemptContract(open) {
  const fail = () => null.x;

  test('a retry replaces the progress and counts of the try before, and the last ends the run', async () => {
    const { runs, id: runId } = await open();
    const other = await runs.open();
    const carrier = await runScope({ sinks: [runs.sink(other.id, { keepOpen: true })] }, (scope) => scope.carrier());
    const work = (rows) => CurrentScope.count('rows', rows) ?? CurrentScope.progress(rows, 10);
    await expect(runs.attempt({ runId, carrier, willRetry: true }, () => work(9) ?? fail())).rejects.toThrow(TypeError);
    expect(await runs.snapshot(runId)).toMatchObject({ status: 'running', counters: { rows: 9 } });
    const value = await runs.attempt({ runId, carrier, expose: ['result'] }, async () => {
      expect(await runs.snapshot(runId)).toMatchObject({ counters: undefined, progress: undefined });
      return work(10) ?? 'done';
    });
    expect([value, await runs.snapshot(runId)]).toMatchObject([
      'done',
      { status: 'succeeded', counters: { rows: 10 }, result: 'done' },
    ]);
    expect((await runs.snapshot(other.id)).messages).toEqual([]);
    await expect(runs.attempt({ runId: other.id }, fail)).rejects.toThrow(TypeError);
    expect((await runs.snapshot(other.id)).status).toBe('failed');
  });

  test.for([undefined, 3])('a cancel aborts running attempts and stops waiting ones, with parts %s', async (parts) => {
    const { runs } = await open();
    const { id: runId } = await runs.open({ parts });
    const options = (part) => ({ runId, part: parts && part, willRetry: true });
    const started = gate();
    const running = runs.attempt(options(0), ({ signal }) => started.open() ?? aborted(signal));
    await started;
    await runs.cancel(runId);
    await running;
    const run = await runs.snapshot(runId);
    expect([run.status, run.parts?.failed]).toEqual(['cancelled', parts && 0]);
    await expect(runs.attempt(options(1), () => expect.unreachable())).rejects.toMatchObject({ name: 'AbortError' });
  });

  test('each part’s first final outcome stands, however often and in whatever order it is delivered', async () => {
    const { runs, watch } = await open();
    const total = 4200;
    const { id: runId, token } = await runs.open({ name: 'Thumbnails', parts: total });
    const watcher = watch(token);
    const random = seeded(23);
    async function deliver(part) {
      const attempt = (willRetry, fn) =>
        runs
          .attempt({ name: 'resize', runId, part, willRetry }, () => CurrentScope.count('files') ?? fn())
          .catch(() => {});
      if (random(20) === 0) await attempt(true, fail);
      await attempt(false, () => runScope('step', () => part % 1000 === 0 && fail()));
      if (random(20) === 0) await attempt(false, part % 2 ? fail : () => {});
    }
    const waiting = range(total - 1);
    const work = async () => {
      while (waiting.length > 0) await deliver(waiting.splice(random(waiting.length), 1)[0]);
    };
    await Promise.all(range(300).map(work));
    await runs.attempt({ runId, part: total - 1 }, async (scope) => {
      scope.progress(1, 2);
      const parts = { total, running: 1, succeeded: total - 6, failed: 5 };
      expect(await runs.snapshot(runId)).toMatchObject({ status: 'running', parts, progress: { done: total - 0.5 } });
    });
    const run = await watcher.done;
    expect(run).toMatchObject({ status: 'failed', counters: { files: total - 1 }, progress: { fraction: 1 } });
    expect(run.scopes[0]).toMatchObject({ name: 'Thumbnails', status: 'failed' });
    expect(new Set(run.scopes.flatMap(({ part }) => part ?? []))).toEqual(new Set([0, 1000, 2000, 3000, 4000]));
    expect((await runs.list()).runs.find(({ id }) => id === runId).parts).toEqual(run.parts);
  });

  test('zero parts succeed at once, and too many are refused', async () => {
    const { runs } = await open();
    const { id } = await runs.open({ parts: 0 });
    expect(await runs.snapshot(id)).toMatchObject({ status: 'succeeded', parts: { total: 0 } });
    expect((await runs.list({ status: 'succeeded' })).runs.map((run) => run.id)).toContain(id);
    for (const parts of [1_000_001, -1, 1.5, '2'])
      await expect(runs.open({ parts })).rejects.toThrow(/parts.*limit of 1000000/);
  });

  test('with an unknown run or a bad part, the job runs and settles nothing', async () => {
    const { runs } = await open();
    const { id } = await runs.open({ parts: 1 });
    const job = () => CurrentScope.info('ran') ?? CurrentScope.count('files') ?? 'done';
    for (const runId of ['gone', 'not an id', undefined]) expect(await runs.attempt({ runId }, job)).toBe('done');
    for (const part of [1, -1, '0', undefined]) expect(await runs.attempt({ runId: id, part }, job)).toBe('done');
    const { status, parts, messages } = await runs.snapshot(id);
    await flush();
    expect([status, parts.succeeded, texts(messages).length, countOf('bad-progress')]).toEqual(['running', 0, 4, 4]);
  });
}
