import fc from 'fast-check';
import { CurrentScope, collectSync, flush, runScopeSync } from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { expect, test } from 'vitest';

const SPECIAL = ['"', '\\', '\n', '\t', '\0', '\x1f', ' ', '!', '#', '[', ']', '~', '\x7f'];
const WIDE = [
  '\x80',
  '\x9f',
  '\xa0',
  'é',
  '\u07ff',
  '\u0800',
  '山',
  '\u2028',
  '\u2029',
  '\ud800',
  '\udfff',
  '😀',
  '\uffff',
];
const text = (characters) => fc.string({ unit: fc.constantFrom(...characters), maxLength: 400, size: 'max' });
const leaf = fc.oneof(
  text([...SPECIAL, ...'abcdefghijklmnopqrstuvwxyz']),
  text(['\0', '\x7f']),
  text([...SPECIAL, ...WIDE]),
  fc.tuple(text(['a']), fc.constantFrom(...WIDE), text(['a', '"'])).map((parts) => parts.join('')),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.tuple(fc.integer(), fc.constantFrom(1, 10, 100, 1000, 10_000)).map(([number, divisor]) => number / divisor),
  fc.nat(3000).map((number) => number / 1000),
  fc.date(),
  fc.constantFrom(null, true, [], {}),
);

test('each value is written as JSON.stringify writes it, but for what a terminal or an editor acts on', async () => {
  const values = fc.sample(fc.array(fc.oneof(leaf, fc.record({ key: leaf })), { maxLength: 4 }), {
    seed: 15,
    numRuns: 3000,
  });
  let written = '';
  const sinks = [loggerSink({ destination: { write: (lines) => (written += lines) } })];
  runScopeSync({ sinks }, () => values.map((value) => CurrentScope.info('x', value)));
  await flush();
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  expect(
    written
      .split('\n')
      .slice(0, -1)
      .map((line) => line.slice(line.indexOf('"data":') + 7, -1)),
  ).toEqual(values.map((value) => JSON.stringify(value).replace(/[\x7f-\x9f\u2028\u2029]/g, escaped)));
});

test("an error's own __proto__ stays a field", () => {
  const error = Object.defineProperty(new Error('Odd'), '__proto__', { value: { admin: true }, enumerable: true });
  let written = '';
  const sinks = [loggerSink({ destination: { write: (lines) => (written += lines) } })];
  collectSync(() => runScopeSync({ sinks }, () => CurrentScope.error(error)));
  expect(written).toMatch(/"err":\{"type":"Error".*"__proto__":\{"admin":true\}/);
});
