import { readFileSync } from 'node:fs';
import { afterEach, describe, expect, jest } from '@jest/globals';
import { CurrentScope, runScope } from 'scopebus';
import { assertMessage } from 'scopebus/assert';
import { test } from 'scopebus/jest';
import { loggerSink } from 'scopebus/logger';

const texts = (messages) => messages.map(({ text }) => text);

afterEach(() => jest.useRealTimers());

describe('concurrent tests', () => {
  test.concurrent.each([1, 2, 3, 4])('%i sees only its own messages', async (n, { messages }) => {
    for (const step of [1, 2]) await Promise.resolve().then(() => CurrentScope.debug(`${n}.${step}`));
    expect(texts(messages)).toEqual([`${n}.1`, `${n}.2`]);
  });
});

test.each`
  text
  ${'one'}
`('a template gives $text', ({ text }, { messages }) => {
  CurrentScope.info(text);
  expect(messages).toHaveMessage('one');
});

test('done comes after the context', ({ messages }, done) => {
  Promise.resolve()
    .then(() => CurrentScope.info('later'))
    .then(() => expect(messages).toHaveMessage('later'))
    .then(done, done);
});

test.failing('done fails a test', (_, done) => done(new Error('no')));
test.failing('a miss fails a test', ({ messages }) => expect(messages).toHaveMessage('nothing'));
test.todo('a test to write');

test('refuses a body that would pass too early', () => {
  expect(() => test('old', (done) => done())).toThrow(/in place of \(done\)/);
});

test('fake timers need no advancing', async ({ messages }) => {
  jest.useFakeTimers();
  const lines = [];
  const sinks = [loggerSink({ destination: { write: (line) => lines.push(line) } }), async () => {}];
  await runScope({ sinks }, () => CurrentScope.info('written'));
  expect([texts(messages), lines.length, jest.getTimerCount()]).toEqual([['written'], 1, 0]);
});

test('matches asymmetric matchers, and values that Node made', ({ messages }) => {
  let error;
  try {
    readFileSync('no-such-file');
  } catch (thrown) {
    error = thrown;
  }
  const data = process
    .getBuiltinModule('node:v8')
    .deserialize(process.getBuiltinModule('node:v8').serialize({ rows: [1], at: new Date(0) }));
  CurrentScope.pushMessage({ level: 'error', text: 'Read failed', error, data });
  expect(messages).toHaveMessage({ error, data });
  expect(messages).toHaveMessage({ text: expect.stringMatching(/^Read/), data: { rows: expect.any(Array) } });
  expect(messages).not.toHaveMessage({ data: { rows: expect.arrayContaining([2]) } });
  assertMessage(messages, { data: expect.objectContaining({ rows: [1] }) });
});

test('loads afresh within a test', () => {
  jest.isolateModules(() => expect(require('scopebus/jest').test).toBeInstanceOf(Function));
});
