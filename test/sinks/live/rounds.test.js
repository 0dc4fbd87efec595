import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Rounds } from '../../../sinks/live/rounds.ts';
import { range } from '../../support/basics.js';

vi.mock('../../../src/core/for-sinks.js', () => ({
  every: (delay, fn) => setInterval(fn, delay),
  stop: (timer) => clearInterval(timer),
}));
beforeEach(() => vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] }));
afterEach(() => vi.useRealTimers());

test('items that came together are visited apart, and none waits longer than the interval', () => {
  const last = range(2000).map(() => performance.now());
  const byTick = new Map();
  let longest = 0;
  const rounds = new Rounds(7500, (item) => {
    const now = performance.now();
    longest = Math.max(longest, now - last[item]);
    last[item] = now;
    byTick.set(now, (byTick.get(now) ?? 0) + 1);
  });
  for (const item of last.keys()) rounds.add(item);
  vi.advanceTimersByTime(60_000);
  expect(Math.max(longest, performance.now() - Math.min(...last))).toBeLessThanOrEqual(7500);
  expect(Math.max(...byTick.values())).toBeLessThan(200);
});

test('a postponed item waits, a deleted one stays away, and the timer goes with the last', () => {
  const visited = [];
  const rounds = new Rounds(7500, (item) => visited.push(item));
  for (const item of ['busy', 'gone']) rounds.add(item);
  rounds.delete('gone');
  for (const _ of range(5)) {
    vi.advanceTimersByTime(5000);
    for (const item of ['busy', 'gone']) rounds.postpone(item);
  }
  expect(visited).toEqual([]);
  vi.advanceTimersByTime(7500);
  expect(visited).toEqual(['busy']);
  rounds.delete('busy');
  vi.advanceTimersByTime(100);
  expect(vi.getTimerCount()).toBe(0);
});
