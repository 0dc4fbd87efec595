import { CurrentScope, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { gate, range, recorder } from '../support/basics.js';
import { problemCodes } from '../support/problems.js';

async function progressOf(options, job) {
  const sink = recorder();
  await runScope({ name: 'top', sinks: [sink], ...options }, job);
  return sink.progress.filter(({ name }) => name === 'top');
}
const doneOf = async (...args) => (await progressOf(...args)).map(({ done }) => done);

test('parallel children add their weight times their fraction; one with no weight adds nothing', async () => {
  const done = await doneOf({ total: 10 }, async () => {
    const finish = gate();
    const child = (weight, ...progress) => runScope({ weight }, () => CurrentScope.progress(...progress) || finish);
    const children = [child(2, 1, 2), child(8, 1, 4), child(undefined, 9, 10)];
    finish.open();
    await Promise.all(children);
  });
  expect(done).toEqual([0, 1, 3, 4, 10]);
});

test("weights nest, and add to the scope's own count", async () => {
  const done = await doneOf({ total: 10 }, () => {
    CurrentScope.progress(2);
    return runScope({ weight: 8, total: 2 }, () => runScope({ weight: 1 }, () => CurrentScope.progress(1, 2)));
  });
  expect(done).toEqual([0, 2, 4, 6, 10]);
});

test('a child that fails keeps what it reached', async () => {
  const done = await doneOf({ total: 4 }, () =>
    runScope({ weight: 4 }, () => CurrentScope.progress(1, 4) || null.x).catch(() => {}),
  );
  expect(done).toEqual([0, 1]);
});

test.for(['fails', 'is cancelled'])('a step that %s twice is not counted on top of its retry', async (how) => {
  const done = await doneOf({ total: 4 }, async () => {
    for (const _ of range(3)) await runScope({ weight: 1 }, () => {});
    for (const attempt of range(3)) {
      await runScope({ weight: 1 }, async (step) => {
        step.progress(9, 10);
        if (attempt < 2) return how === 'fails' ? null.x : step.cancel();
      }).catch(() => {});
    }
  });
  expect(done).toEqual([0, 1, 2, 3, 3.9, 3.9, 3.9, 4]);
});

test('a step that fails after reporting all of its work does not leave the job looking done', async () => {
  const done = await doneOf({ total: 1 }, () =>
    runScope({ weight: 1 }, () => CurrentScope.progress(1, 1) || null.x).catch(() => {}),
  );
  expect(done.at(-1)).toBe(0);
});

test('ten tenths make exactly one', async () => {
  const progress = await progressOf({ total: 1 }, () =>
    Promise.all(range(10).map(() => runScope({ weight: 0.1 }, () => {}))),
  );
  expect(progress.at(-1)).toMatchObject({ done: 1, fraction: 1 });
});

test('track counts arrays, sets and async iterables, each item once it is done', async () => {
  expect(await progressOf({}, () => [...CurrentScope.track(new Set('ab'))])).toMatchObject([
    { done: 0, total: 2 },
    { fraction: 0.5 },
    { fraction: 1 },
  ]);
  let closed = false;
  async function* rows() {
    try {
      yield* [1, 2, 3];
    } finally {
      closed = true;
    }
  }
  const progress = await progressOf({}, async () => {
    for await (const row of CurrentScope.track(rows())) if (row === 3) break;
  });
  expect([progress.at(-1), closed]).toEqual([{ name: 'top', done: 2 }, true]);
});

test('bad numbers are reported and ignored, and too much is capped', async () => {
  const progress = await progressOf({}, () => {
    CurrentScope.progress(Number.NaN, 10);
    CurrentScope.progress(12, 10);
  });
  expect([progress, problemCodes()]).toEqual([[{ name: 'top', done: 12, total: 10, fraction: 1 }], ['bad-progress']]);
});
