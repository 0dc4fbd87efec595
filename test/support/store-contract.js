import { CurrentScope, collect, flush, runScope } from 'scopebus';
import { describe, expect, test } from 'vitest';
import { attemptContract } from './attempt-contract.js';
import { aborted, gate, range, sleep, texts, tick } from './basics.js';
import { findingContract } from './finding-contract.js';
import { rawClient, runPart, startJob, startLive } from './live.js';
import { countOf, problems } from './problems.js';

/** What live runs do on any store. `storeOptions` gives the options of createLiveRuns that choose it. */
export function storeContract(storeOptions) {
  async function open(limits, tokenOptions) {
    const live = await startLive({ ...(await storeOptions()), limits });
    const run = await live.runs.open(tokenOptions);
    return {
      ...live,
      ...run,
      publish: (job, sink) => runScope({ name: 'job', sinks: [live.runs.sink(run.id, sink)] }, job),
    };
  }

  describe('queued jobs', () => attemptContract(open));

  test('the latest activity among the running scopes and the counters reach watchers and lists, and add no history', async () => {
    const { runs, id, token, watch, publish } = await open();
    const watcher = watch(token);
    const shows = (text) => watcher.until(({ activity }) => activity === text);
    await publish(async () => {
      CurrentScope.setActivity('Importing');
      await shows('Importing');
      await runScope('step', async () => {
        for (const row of range(10_000)) CurrentScope.count('rows') ?? CurrentScope.setActivity(`Row ${row}`);
        CurrentScope.count('__proto__', 2);
        await shows('Row 9999');
        expect(watcher.getSnapshot().counters.rows).toBe(10_000);
        expect((await runs.list()).runs.find((run) => run.id === id)).toMatchObject({
          activity: 'Row 9999',
          counters: { rows: 10_000 },
        });
      });
      await shows('Importing');
      CurrentScope.count('rows');
    });
    const { activity, counters, messages, missed } = await watcher.done;
    expect([activity, JSON.stringify(counters), messages, missed]).toEqual([
      undefined,
      '{"rows":10001,"__proto__":2}',
      [],
      0,
    ]);
  });

  test('counters and the activity hold where scopes do not fit the snapshot', async () => {
    const { runs, id, publish } = await open({ scopes: 4 });
    const call = (job) => publish(job, { keepOpen: true });
    await Promise.all(range(100).map(() => call(() => CurrentScope.count('calls'))));
    for (const _ of range(6)) await call(() => CurrentScope.count('calls'));
    const finished = gate();
    const wide = call(() =>
      Promise.all(range(20).map((n) => runScope('step', () => CurrentScope.setActivity(`Step ${n}`) ?? finished))),
    );
    expect(await runs.snapshot(id)).toMatchObject({ activity: 'Step 19', counters: { calls: 106 } });
    finished.open();
    await wide;
  });

  test('watchers before, during and after a 5 ms job see every message and the outcome once', async () => {
    const { runs, id, token, watch, publish } = await open();
    const watchers = [watch(token)];
    await watchers[0].opened();
    expect(watchers[0].getSnapshot().status).toBe('pending');
    await publish(async () => {
      for (const n of range(5)) {
        CurrentScope.info(`${n}`);
        watchers.push(watch(token));
        await sleep(1);
      }
    });
    watchers.push(watch(token));
    const truth = await runs.snapshot(id);
    expect(truth).toMatchObject({
      status: 'succeeded',
      missed: 0,
      messages: range(5).map((n) => ({ text: `${n}`, position: n + 1 })),
    });
    for (const { done } of watchers) expect(runPart(await done)).toEqual(truth);
    expect(problems).toEqual([]);
  });

  test('10% then 90% in one instant shows 90%, and completion is never undone', async () => {
    const { runs, id, token, watch } = await open();
    const watcher = watch(token);
    const statuses = [];
    watcher.subscribe(({ status }) => statuses.push(status));
    const job = startJob(runs, id);
    await watcher.until(({ status }) => status === 'running');
    job.scope.progress(10, 100);
    job.scope.progress(90, 100);
    await watcher.until(({ progress }) => progress?.fraction === 0.9);
    job.scope.progress(95);
    await job.finish();
    job.scope.progress(20);
    await job.scope.info('late');
    await flush();
    for (const run of [await watcher.done, await runs.snapshot(id)])
      expect(run).toMatchObject({ status: 'succeeded', progress: { done: 95 }, messages: [] });
    expect([statuses.indexOf('succeeded'), countOf('dropped'), runs.stats().dropped]).toEqual([
      statuses.length - 1,
      1,
      1,
    ]);
  });

  test('a failure gives the outcome, and a step that outlives the run is unfinished', async () => {
    const { token, watch, publish } = await open();
    await publish(() => [runScope('stray', () => sleep(200)), null.x]).catch(() => {});
    expect(await watch(token).done).toMatchObject({
      status: 'failed',
      scopes: [
        { name: 'job', status: 'failed' },
        { name: 'stray', status: 'unfinished' },
      ],
    });
  });

  test('two sinks for one run publish each message once', async () => {
    const { runs, id, publish } = await open();
    await publish(async () => {
      await runScope({ sinks: [runs.sink(id)] }, () => CurrentScope.info('inner'));
      await runs.snapshot(id);
      CurrentScope.info('outer');
    });
    expect(texts((await runs.snapshot(id)).messages)).toEqual(['inner', 'outer']);
  });

  test('trimmed history is counted as missed, by messages and by size', async () => {
    for (const limits of [{ history: 10 }, { historyBytes: 4000 }]) {
      const { token, watch, publish } = await open(limits);
      await publish(async () => {
        for (const n of range(300)) if (!CurrentScope.info(`${n}`) && n % 7 === 0) await flush();
      });
      const { messages, missed, status } = await watch(token).done;
      expect([status, texts(messages)]).toEqual(['succeeded', range(300 - missed, missed).map(String)]);
      expect(messages.length).toEqual(limits.history ?? expect.toSatisfy((count) => count > 20 && count < 140));
    }
  });

  test('each message keeps its own time, scope and trace, wherever history is cut', async () => {
    const carrier = { version: 1, traceparent: '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01' };
    const burst = () => range(4).map((n) => CurrentScope.info(`${n}`));
    for (const history of [1, 3, 6, 8, 11, 12]) {
      const { token, watch, publish } = await open({ history });
      const { messages: pushed } = await collect(() => publish(() => [burst(), runScope({ carrier }, burst), burst()]));
      const { messages } = await watch(token).done;
      expect(messages.map(({ text, time, scopeId, traceId }) => [text, time, scopeId, traceId])).toEqual(
        pushed.slice(-history).map(({ text, time, scope, traceId }) => [text, time, scope.id, traceId]),
      );
    }
  });

  test('a burst beyond the buffer drops the oldest, and tells both the watcher and onError', async () => {
    const { token, watch, publish } = await open({ pendingBytes: 200_000 });
    const watcher = watch(token);
    await watcher.opened();
    await publish(() => range(10_000).map((n) => CurrentScope.info(`${n}`)));
    await flush();
    const { messages, missed } = await watcher.done;
    expect([missed > 0, countOf('dropped'), messages.length + missed, messages.at(-1).text]).toEqual([
      true,
      missed,
      10_000,
      '9999',
    ]);
  });

  test('a long history arrives in pages, and the outcome last', async () => {
    const { token, url, watch, publish } = await open();
    await publish(() => range(30_000).map((n) => CurrentScope.info(`${n},\n"`)));
    expect(texts((await watch(token).done).messages)).toEqual(range(30_000).map((n) => `${n},\n"`));
    const { frames, closed } = await rawClient(url, { token });
    await closed;
    expect(frames.map((frame) => JSON.parse(frame).status).join()).toMatch(/^(running,){3,}succeeded$/);
  });

  test('a run with 100,000 child scopes keeps a bounded snapshot, with its main steps and failures', async () => {
    const { runs, id, token, watch, publish } = await open();
    const watcher = watch(token);
    let most = 0;
    watcher.subscribe(({ scopes }) => (most = Math.max(most, scopes.length)));
    await watcher.opened();
    await publish(async () => {
      await runScope('prepare', () => {});
      await runScope({ name: 'items', total: 100_000 }, async () => {
        const item = (n) => runScope({ name: `item ${n}`, weight: 1 }, () => tick().then(() => n === 7 && null.x));
        for (const batch of range(100)) await Promise.allSettled(range(1000, batch * 1000).map(item));
      });
    });
    const run = await watcher.done;
    expect([most, run.scopes.length + run.hiddenScopes]).toEqual([200, 100_003]);
    expect(run.scopes.map(({ name }) => name)).toEqual(expect.arrayContaining(['job', 'prepare', 'items', 'item 7']));
    expect(run.scopes.filter(({ status }) => status !== 'succeeded')).toMatchObject([{ name: 'item 7' }]);
    expect(runPart(run)).toEqual(await runs.snapshot(id));
  });

  test('a run expires after its last activity, but not while a silent job runs', async () => {
    const { runs, id, watch } = await open({ runTtl: 1000, keepFor: 1000 });
    const job = startJob(runs, id);
    const abandoned = await runs.open();
    await runScope({ sinks: [runs.sink(abandoned.id, { keepOpen: true })] }, () => {});
    expect(await watch(abandoned.token).done).toMatchObject({ error: 'unknown run' });
    expect([await runs.snapshot(abandoned.id), (await runs.snapshot(id)).status]).toEqual([undefined, 'running']);
    await job.finish();
    await expect.poll(() => runs.snapshot(id)).toBeUndefined();
  });

  test('messages for an unknown run are reported, and the job goes on', async () => {
    const { runs } = await open();
    expect(await runScope({ sinks: [runs.sink('no-such-run')] }, () => CurrentScope.info('x') ?? 'done')).toBe('done');
    expect(problems).toMatchObject([
      { code: 'dropped', message: expect.stringContaining('there is no run no-such-run') },
    ]);
  });

  test('progress after every await shares frames, about a hundred a second', async () => {
    const { token, url, publish } = await open();
    const { frames, closed } = await rawClient(url, { token });
    await expect.poll(() => frames.length).toBe(1);
    const started = Date.now();
    await publish(async () => {
      for (const n of range(5000, 1)) await (CurrentScope.progress(n, 5000) ?? (n % 2 ? tick() : undefined));
    });
    await closed;
    // A slow machine allows more frames, so this cannot fail for lack of speed.
    expect(frames.length).toBeLessThan((Date.now() - started) / 9 + 6);
    expect(JSON.parse(frames.at(-1)).scopes[0].progress.done).toBe(5000);
  });

  findingContract(storeOptions);

  describe('cancel', () => {
    test('reaches a step that outlives its call in a kept-open run, and one that starts later', async () => {
      const { runs, id, token, watch, publish } = await open();
      const step = () => runScope('step', () => aborted(CurrentScope.signal));
      let steps;
      const call = () => {
        steps = step().then(step);
      };
      await publish(call, { keepOpen: true });
      expect(await runs.cancel(id)).toBe(true);
      await steps;
      const { status, scopes } = await watch(token).done;
      expect([status, scopes[0].status, scopes[1].status]).toEqual(['cancelled', 'succeeded', 'cancelled']);
    });

    test("from a watcher aborts the job's signal, even when asked before it is connected", async () => {
      const { token, watch, publish } = await open({}, { cancel: true });
      const job = publish(() => runScope('step', () => aborted(CurrentScope.signal)));
      const watcher = watch(token);
      watcher.cancel();
      await job;
      expect(await watcher.done).toMatchObject({
        status: 'cancelled',
        canCancel: true,
        scopes: [{ status: 'cancelled' }, { status: 'cancelled' }],
      });
    });

    test('ends a run that has not started, and stops its job when that does start', async () => {
      const { runs, id, publish } = await open();
      expect([await runs.cancel(id), (await runs.snapshot(id)).status]).toEqual([true, 'cancelled']);
      await publish(() => aborted(CurrentScope.signal));
      expect([await runs.cancel(id), await runs.cancel('unknown')]).toEqual([false, false]);
    });
  });

  describe('work that spans calls', () => {
    test('stays open between them, keeps private state, and ends on request', async () => {
      const { runs, id, token, url, publish } = await open();
      const { frames, closed } = await rawClient(url, { token });
      for (const call of range(3, 1)) {
        await publish(
          async () => {
            const { calls } = await runs.updateState(id, (state) => ({
              calls: (state?.calls ?? 0) + 1,
              key: 'private',
            }));
            CurrentScope.info(`call ${calls}`);
            CurrentScope.progress(call, 3);
          },
          { keepOpen: true },
        );
        expect(await runs.snapshot(id)).toMatchObject({ status: 'running', progress: { done: call } });
      }
      await runs.end(id, 'failed');
      await runs.end(id, 'succeeded');
      const run = await runs.snapshot(id);
      expect([run.status, texts(run.messages), (await closed).reason]).toEqual([
        'failed',
        ['call 1', 'call 2', 'call 3'],
        'run ended',
      ]);
      expect(frames.join() + JSON.stringify(run)).not.toContain('private');
    });

    test('can be ended from inside its last call, after that call’s messages', async () => {
      const { runs, id, publish } = await open();
      await publish(() => CurrentScope.info('last') ?? runs.end(id), { keepOpen: true });
      expect(await runs.snapshot(id)).toMatchObject({
        status: 'succeeded',
        messages: [{ text: 'last' }],
        scopes: [{ status: 'succeeded' }],
      });
      expect(problems).toEqual([]);
    });

    test('concurrent updates lose nothing, and a bad one changes nothing', async () => {
      const { runs, id } = await open({ stateBytes: 100 });
      const job = startJob(runs, id);
      await Promise.all(range(50).map(() => job.scope.info('noise') ?? runs.updateState(id, (count = 0) => count + 1)));
      await expect(runs.updateState(id, () => null.x)).rejects.toThrow(TypeError);
      await expect(runs.updateState(id, async () => 0)).rejects.toThrow(/must be synchronous/);
      await expect(runs.updateState(id, () => 'x'.repeat(200))).rejects.toThrow(/limits.stateBytes is 100/);
      await expect(runs.updateState('unknown', () => 0)).rejects.toThrow(/unknown run/);
      await expect(runs.end('unknown')).rejects.toThrow(/unknown run/);
      await job.finish();
      expect([await runs.updateState(id, (count) => count), (await runs.snapshot(id)).messages.length]).toEqual([
        50, 50,
      ]);
    });
  });
}
