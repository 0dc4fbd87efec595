import { CurrentScope, collect, configure, defineMessage, messageList, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { range, recorder, texts } from '../support/basics.js';
import { problemCodes } from '../support/problems.js';

const pushed = async (...args) => (await collect(() => CurrentScope.pushMessage(...args))).messages[0];
const copied = async (data) => (await pushed({ text: 'x', data })).data;
const boom = () => {
  throw new Error('boom');
};

test('a message has the documented fields', async () => {
  const { messages } = await collect(() => {
    CurrentScope.pushMessage({ text: 'a', level: 'warn', code: 'c', data: { n: 1 }, error: new RangeError('r') });
    CurrentScope.error('b', new Error('second'));
  });
  expect(messages).toMatchObject([
    {
      level: 'warn',
      text: 'a',
      code: 'c',
      data: { n: 1 },
      error: { name: 'RangeError', message: 'r' },
      traceId: undefined,
      late: false,
    },
    { level: 'error', text: 'b', data: undefined, error: { message: 'second' }, sequence: messages[0].sequence + 1 },
  ]);
});

test.for([
  ['undefined', undefined, { text: 'undefined', level: 'info' }],
  ['null', null, { text: 'null' }],
  ['a number', 42, { text: '42' }],
  ['a symbol', Symbol('s'), { text: 'Symbol(s)' }],
  ['an Error', new TypeError('bad'), { text: 'bad', level: 'error', error: { name: 'TypeError' } }],
  ['a level as other loggers spell it', { text: 'x', level: 'WARNING' }, { level: 'warn' }],
  ['fields beside the text', { text: 'x', sku: 1 }, { text: 'x', data: { sku: 1 } }],
  ['an unknown level', { text: 'x', level: 'constructor' }, { text: 'x', level: 'info' }],
  ['an object of another shape', { id: 7 }, { text: '[no text]', data: { id: 7 } }],
  ['a thunk', () => ({ text: 'lazy', level: 'warn' }), { text: 'lazy', level: 'warn' }],
  ['a thunk that throws', boom, { level: 'warn', error: { message: 'boom' } }],
  ['an async thunk that rejects', async () => boom(), { level: 'warn' }],
  [
    'a text getter that throws',
    Object.defineProperty({ data: 1 }, 'text', { get: boom }),
    { text: '[unreadable]', data: 1 },
  ],
])('pushing %s gives a sensible message', async ([, input, expected]) => {
  expect(await pushed(input)).toMatchObject(expected);
});

test('pushing a revoked proxy does not throw', async () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  expect(await pushed(proxy)).toMatchObject({ level: 'warn' });
});

test('a thunk runs only if a sink wants its level, and once for all sinks', async () => {
  let calls = 0;
  const thunk = () => `call ${++calls}`;
  const sinks = [recorder(), recorder()];
  await runScope({ sinks }, () => {
    CurrentScope.debug(thunk);
    CurrentScope.info(thunk);
  });
  expect(sinks.map(({ messages }) => texts(messages))).toEqual([['call 1'], ['call 1']]);
});

test('limits truncate with a visible mark', async () => {
  expect((await pushed(`${'a'.repeat(8191)}😀😀`)).text).toBe(`${'a'.repeat(8191)}…[truncated 4 characters]`);
  expect((await copied(range(5000))).slice(999)).toEqual([999, '[truncated 4000 items]']);
  expect((await copied(Object.fromEntries(range(1500).map((n) => [`k${n}`, n]))))['…']).toBe('[truncated 500 keys]');
  const big = JSON.stringify(await copied(range(900).map(() => 'x'.repeat(5000))));
  expect([big.length < 80_000, big.includes('[truncated')]).toEqual([true, true]);
});

test('data that fans out without end is cut off', async () => {
  let wide = {};
  for (let level = 0; level < 15; level++) wide = Array(1000).fill(wide);
  const endless = { toJSON: () => ({ ...endless }) };
  expect(JSON.stringify(await copied({ endless, wide })).length).toBeLessThan(100_000);
});

test('an object that occurs twice is no cycle', async () => {
  const twice = { n: 1 };
  expect(await copied({ a: twice, b: [twice] })).toEqual({ a: { n: 1 }, b: [{ n: 1 }] });
});

test('data that pushes while it is read cannot recurse for ever', async () => {
  const data = { toJSON: () => CurrentScope.info('again', data) };
  const { messages } = await collect(() => CurrentScope.info('first', data));
  expect([messages.length, problemCodes()]).toEqual([4, ['dropped']]);
});

test('redaction also covers maps, toJSON and thrown objects', async () => {
  configure({ redact: ['Token'] });
  const data = { map: new Map([['TOKEN', 1]]), custom: { toJSON: () => ({ token: 2 }) } };
  expect(await pushed({ text: 'x', data, error: { token: 3 } })).toMatchObject({
    data: { map: { TOKEN: '[redacted]' }, custom: { token: '[redacted]' } },
    error: { token: '[redacted]' },
  });
});

test('a scope pushed as data shows only its ids', async () => {
  const { messages } = await collect((scope) => CurrentScope.info('x', scope));
  expect(Object.keys(messages[0].data)).toEqual(['id', 'name']);
});

test('defineMessage makes messages that can be matched, and survives a text that throws', async () => {
  const Duplicate = defineMessage({ code: 'duplicate', level: 'warn', text: ({ sku }) => `${sku} is used twice` });
  const message = await pushed(Duplicate({ sku: 'A' }));
  expect(message).toMatchObject({ code: 'duplicate', level: 'warn', text: 'A is used twice', data: { sku: 'A' } });
  expect([Duplicate.matches(message), Duplicate.matches({ code: 'other' })]).toEqual([true, false]);
  expect(await pushed(Duplicate())).toMatchObject({ text: 'duplicate', error: { name: 'TypeError' } });
  expect(() => defineMessage({ text: 'x' })).toThrow(/code must be/);
});

test('messageList is a plain array that also pushes', async () => {
  const [list, converted] = [messageList(), messageList(({ severity, note }) => ({ level: severity, text: note }))];
  const { value, messages } = await collect(
    () => list.push('a', 'b') + converted.push({ severity: 'warn', note: 'c' }),
  );
  expect([value, list, texts(messages), messages[2].level]).toStrictEqual([3, ['a', 'b'], ['a', 'b', 'c'], 'warn']);
});

test('redaction knows a key of any length, and one whose lower case is longer', async () => {
  for (const key of ['', 'K'.repeat(32), 'K'.repeat(45), 'ŞİFRE']) {
    configure({ redact: [key] });
    const { messages } = await collect(() => CurrentScope.info('x', { [key]: 'secret', other: 'kept' }));
    expect(messages[0].data).toEqual({ [key]: '[redacted]', other: 'kept' });
  }
});
