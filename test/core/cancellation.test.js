import { getEventListeners } from 'node:events';
import { setTimeout as wait } from 'node:timers/promises';
import { CurrentScope, collect, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { aborted, gate, range, recorder, sleep } from '../support/basics.js';

test('a signal cancels a scope and its descendants, without an error message', async () => {
  const sink = recorder();
  const controller = new AbortController();
  const job = runScope({ sinks: [sink], signal: controller.signal }, () =>
    runScope('middle', () => runScope('deep', () => wait(60_000, 0, { signal: CurrentScope.signal }))),
  );
  controller.abort();
  await expect(job).rejects.toMatchObject({ name: 'AbortError' });
  expect([sink.ended.map(({ outcome }) => outcome), sink.messages]).toEqual([
    ['cancelled', 'cancelled', 'cancelled'],
    [],
  ]);
});

test('a signal asked for after the cancel is aborted, with the reason', async () => {
  const signal = await runScope({ signal: AbortSignal.abort('why') }, () =>
    runScope('child', () => CurrentScope.signal),
  );
  expect([signal.aborted, signal.reason]).toEqual([true, 'why']);
});

test('cancelling reaches neither the parent, a sibling nor an independent child', async () => {
  await runScope('parent', async (parent) => {
    const sibling = runScope('sibling', (scope) => sleep(5, scope.signal));
    await runScope('child', async (child) => {
      const independent = runScope({ independent: true }, (scope) => sleep(5, scope.signal));
      child.cancel();
      expect([child.signal.aborted, (await independent).aborted]).toEqual([true, false]);
    });
    expect([parent.signal.aborted, (await sibling).aborted]).toEqual([false, false]);
  });
});

test('a cancel passes through a scope that has ended', async () => {
  await runScope('top', async (top) => {
    const started = gate();
    let early;
    let late;
    await runScope('middle', () => {
      early = runScope('early', () => aborted(CurrentScope.signal));
      late = sleep(1).then(() => runScope('late', () => started.open() || aborted(CurrentScope.signal)));
    });
    await started;
    top.cancel();
    expect(await Promise.all([early, late])).toHaveLength(2);
  });
});

test('a real fault in a cancelled scope is still a failure', async () => {
  const sink = recorder();
  await runScope({ sinks: [sink], signal: AbortSignal.abort() }, () => null.x).catch(() => {});
  expect([sink.ended[0].outcome, sink.messages[0].error.name]).toEqual(['failed', 'TypeError']);
});

test("abort listeners run in their own scope, not in the canceller's", async () => {
  let victim;
  const job = collect((scope) => {
    victim = scope;
    scope.signal.addEventListener('abort', () => CurrentScope.info('stopping'));
    return aborted(scope.signal);
  });
  expect((await collect(() => victim.cancel())).messages).toEqual([]);
  expect((await job).messages).toHaveLength(1);
});

test('many scopes on one signal share a listener, and leave none', async () => {
  const { signal } = new AbortController();
  const jobs = range(50).map(() => runScope({ signal }, () => sleep(1)));
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  await Promise.all(jobs);
  expect(getEventListeners(signal, 'abort')).toHaveLength(0);
});

test('a cancel reaches the bottom of a deep chain, also after steps there have ended', async () => {
  const sink = recorder();
  const nest = async (depth, last) => (depth > 0 ? runScope('step', () => nest(depth - 1, last)) : last());
  await runScope({ sinks: [sink] }, (top) => nest(300, () => runScope('early', () => {}).then(() => top.cancel())));
  expect(sink.ended.map(({ outcome }) => outcome)).toEqual(['succeeded', ...Array(301).fill('cancelled')]);
});
