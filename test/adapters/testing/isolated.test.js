import { bind, CurrentScope } from 'scopebus';
import { assertIsolated } from 'scopebus/assert';
import { expect, test } from 'vitest';
import { range, sleep } from '../../support/basics.js';

/** Runs every waiting callback in the context of the first. */
function batchingQueue() {
  const waiting = [];
  const drain = () => waiting.splice(0).map((task) => task());
  return (fn) => new Promise((resolve) => waiting.push(() => resolve(fn())) === 1 && setImmediate(drain));
}

test('order and times do not count, nor what a job leaves to a timer', async () => {
  let turn = 0;
  const job = (n) => async () => {
    const steps = ['a', 'b'].map((text) => `${text}${n}`);
    for (const text of turn++ % 3 ? steps : steps.reverse())
      CurrentScope.info(text, { at: new Date(), durationMs: turn, error: new Error('e') });
    setTimeout(() => CurrentScope.info('afterwards'), 2);
    // The first job always ends before its timer fires, and the others after theirs.
    if (n > 0) await sleep(10);
  };
  await expect(assertIsolated(range(3).map(job))).resolves.toBeUndefined();
});

test('it names the message, the job that pushed it and the one that got it, also where only data differs', async () => {
  const queue = batchingQueue();
  const jobs = (wrap) => range(2).map((row) => () => queue(wrap(() => CurrentScope.debug('Saved', { row }))));
  await expect(assertIsolated(jobs((fn) => fn))).rejects.toMatchObject({
    name: 'AssertionError',
    message: expect.stringMatching(/jobs\[1\] pushed it, and jobs\[0\] got it: debug Saved .*row.*1/),
  });
  await assertIsolated(jobs(bind));
});

test('it finds a pool that keeps the context of its first user for good', async () => {
  let inFirst;
  const pool = async (fn) => {
    inFirst ??= bind((task) => task());
    inFirst(fn);
  };
  await expect(assertIsolated([() => pool(() => {}), () => pool(() => CurrentScope.info('second'))])).rejects.toThrow(
    'jobs[1] pushed it, and an ended run of jobs[0] got it: info second',
  );
});

test('it finds messages that shared state changes', async () => {
  let user;
  const job = (name) => async () => {
    user = name;
    await sleep(1);
    CurrentScope.info(`Hello, ${user}`);
  };
  await expect(assertIsolated([job('a'), job('b')])).rejects.toThrow(
    /jobs\[0\] got it only when it ran alone: info Hello, a\n.*jobs\[0\] got it only beside the others: info Hello, b/,
  );
});

test('a job’s own error and bad input reject', async () => {
  const error = new Error('broken');
  await expect(assertIsolated([() => {}, () => Promise.reject(error)])).rejects.toBe(error);
  for (const jobs of [[], [Promise.resolve()], () => {}])
    await expect(assertIsolated(jobs)).rejects.toThrow('jobs must be a non-empty array of functions');
});
