import { CurrentScope, collect, collectSync, flush, runScope, runScopeSync } from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { expect, test } from 'vitest';
import { parseLines, range } from '../support/basics.js';
import { countOf, problems } from '../support/problems.js';

test('a count adds to its scope and those above it in the unit, and a failed step keeps its counts', async () => {
  const { value, counters } = await collect(async () => {
    const step = await runScope('step', (scope) => CurrentScope.count('rows', 2) ?? scope);
    await runScope('failing', () => CurrentScope.count('rows') ?? null.x).catch(() => {});
    await runScope({ independent: true }, () => CurrentScope.count('other'));
    step.count('__proto__', 0.5);
    return step.counters;
  });
  expect([value, Object.entries(counters)]).toEqual([
    { rows: 2 },
    [
      ['rows', 3],
      ['__proto__', 0.5],
    ],
  ]);
});

test('a bad count is reported and ignored', async () => {
  const { counters } = collectSync(() => {
    for (const amount of [Number.NaN, Number.POSITIVE_INFINITY, '1', null, 1n]) CurrentScope.count('rows', amount);
    for (const name of ['', 'n'.repeat(65), undefined, Symbol('s')]) CurrentScope.count(name);
    for (const _ of range(2)) CurrentScope.count('huge', Number.MAX_VALUE);
    for (const n of range(50)) runScopeSync('step', () => CurrentScope.count(`name ${n}`));
  });
  await flush();
  expect([Object.keys(counters).length, counters.huge, countOf('bad-progress')]).toEqual([50, Number.MAX_VALUE, 11]);
});

test('an activity is one bounded line, and ends with its scope', async () => {
  const heard = [];
  const sink = { write() {}, onActivity: ({ name }, text) => heard.push([name, text]) };
  const scope = runScopeSync({ name: 'job', sinks: [sink] }, (opened) => {
    for (const text of ['\x1b[1mReading\x1b[0m\nprices', undefined, `a${'😀'.repeat(1e6)}`, 7])
      opened.setActivity(text);
    expect(opened.activity).toBe(`a${'😀'.repeat(127)}…`);
    return opened;
  });
  scope.setActivity('too late');
  expect(heard.slice(0, 2)).toEqual([
    ['job', 'Reading prices'],
    ['job', undefined],
  ]);
  await flush();
  expect([heard.length, scope.activity, countOf('bad-progress')]).toEqual([3, undefined, 1]);
});

test('outside a scope both do nothing, and a sink that counts in its hook does not loop', () => {
  CurrentScope.count('rows');
  CurrentScope.setActivity('Idle');
  const sink = { write() {}, onCount: () => CurrentScope.count('echoes') };
  const { counters, activity } = collectSync({ sinks: [sink] }, () => {
    CurrentScope.count('rows');
    CurrentScope.setActivity('Saving');
  });
  expect([counters, activity, problems]).toEqual([{ rows: 1, echoes: 1 }, 'Saving', []]);
});

test('the log’s summary has the counters', async () => {
  let lines = '';
  const sinks = [loggerSink({ summary: true, destination: { write: (text) => (lines += text) } })];
  await runScope({ sinks }, () => runScope('step', () => CurrentScope.count('imported', 7)));
  expect(parseLines(lines)).toMatchObject([{ code: 'scope.ended', data: { counters: { imported: 7 } } }]);
});
