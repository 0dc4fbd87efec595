import { CurrentScope, collect, collectorSink, defineMessage, runScope } from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { test } from 'scopebus/vitest';
import { afterAll, beforeAll, describe, expect, vi } from 'vitest';
import { range, sleep, texts } from '../../support/basics.js';

const Duplicate = defineMessage({ code: 'duplicate', level: 'warn', text: ({ sku }) => `${sku} is used twice` });

function job() {
  CurrentScope.debug('Reading rows');
  CurrentScope.pushMessage(Duplicate({ sku: 'A-1', rows: [1, 2], at: new Date(0) }));
  CurrentScope.info('Imported 2 rows');
}

describe.for([
  ['real', (n) => sleep(n % 5)],
  ['fake', () => Promise.resolve()],
])('20 concurrent tests with %s timers', ([kind, pause]) => {
  beforeAll(() => void (kind === 'fake' && vi.useFakeTimers()));
  afterAll(() => void vi.useRealTimers());

  test.concurrent.for(range(20))('test %i sees only its own messages', async (n, { messages, expect }) => {
    const lines = [];
    const sinks = [loggerSink({ destination: { write: (line) => lines.push(line) } }), async () => {}];
    for (const step of range(3))
      await runScope({ sinks }, () => pause(n + step).then(() => CurrentScope.info(`${n}.${step}`)));
    expect([texts(messages), lines.length]).toEqual([[`${n}.0`, `${n}.1`, `${n}.2`], 3]);
  });
});

test('matches by text, pattern, code, level, data and definition', ({ messages }) => {
  job();
  const fitting = [
    'used twice',
    /^imported/gi,
    Duplicate,
    { code: 'duplicate' },
    { level: 'debug' },
    { data: { sku: expect.any(String), rows: [1, 2], at: new Date(0) } },
    Duplicate({ sku: 'A-1' }),
  ];
  for (const query of fitting) expect(messages).toHaveMessage(query);
  for (const query of [
    'thrice',
    { code: 'duplicate', level: 'info' },
    { data: { rows: [1] } },
    Duplicate({ sku: 'B' }),
  ]) {
    expect(messages).not.toHaveMessage(query);
  }
  expect(messages).toHaveMessagesInOrder(['Reading', /Imported/]);
  expect(messages).not.toHaveMessagesInOrder(['Reading', 'Reading']);
  expect(messages).toHaveNoMessageAtOrAbove('error');
  expect(messages).not.toHaveNoMessageAtOrAbove('warn');
});

test('a failure prints what was pushed, and the nearest miss', ({ messages }) => {
  job();
  expect(() => expect(messages).toHaveMessage('A-2 is used twice')).toThrow(
    /Nearest miss, which differs in text:\n {2}warn \[duplicate\] A-1 is used twice.*\n\nPushed:\n {2}1\. debug Reading rows\n {2}2\. warn.*\n {2}3\. info/,
  );
  expect(() => expect(messages).toHaveMessagesInOrder(['Imported', Duplicate])).toThrow(
    /after message 3.\nIt came too early/,
  );
  expect(() => expect(messages).toHaveNoMessageAtOrAbove('warn')).toThrow(/but found:\n {2}warn \[duplicate\]/);
});

test('a negative assertion with no collector in place fails loudly', async ({ messages }) => {
  for (const subject of [undefined, [], collectorSink(), collectorSink().messages]) {
    expect(() => expect(subject).not.toHaveMessage('x')).toThrow(/no collector is in place/);
    expect(() => expect(subject).toHaveNoMessageAtOrAbove('warn')).toThrow(/no collector is in place/);
  }
  expect(messages).not.toHaveMessage('x');
  expect(await collect(() => {})).toHaveNoMessageAtOrAbove('trace');
});

test('a misspelt query fails under .not too', ({ messages }) => {
  expect(() => expect(messages).not.toHaveMessage({ txt: 'x' })).toThrow(/unknown option "txt"/);
  expect(() => expect(messages).not.toHaveMessage({ level: 'warning' })).toThrow(/level must be/);
});

test.extend({ user: 'ada' }).skipIf(false)(
  'works with other fixtures and with options',
  { timeout: 5000 },
  ({ user, messages }) => {
    CurrentScope.info(user);
    expect(messages).toHaveMessage('ada');
  },
);

test.each([[1, 2]])('test.each runs in a scope too', (a, b) => {
  expect([a, b, CurrentScope.isEnabled('trace')]).toEqual([1, 2, true]);
});
