import fc from 'fast-check';
import { configure, runScopeSync } from 'scopebus';
import { expect, test } from 'vitest';

const GRAMMAR = /^(?!ff|00.{54})[0-9a-f]{2}-(?!0{32})([0-9a-f]{32})-(?!0{16})([0-9a-f]{16})-([0-9a-f]{2})(?:-.*)?$/;

const digits = (length) =>
  fc.oneof(fc.constant('0'.repeat(length)), {
    arbitrary: fc.stringMatching(new RegExp(`^[0-9a-f]{${length}}$`)),
    weight: 5,
  });
const header = fc
  .tuple(fc.constantFrom('00', '00', '01', 'fe', 'ff'), digits(32), digits(16), digits(2))
  .map((parts) => parts.join('-'));
const tail = fc.constantFrom('', '', '', '', '-', '-more', 'x', '\n', '-a\nb');
const edit = fc.constantFrom('', '0', 'f', 'g', 'A', '-', '/', ':', '`', ' ', '\n', 'é', 'İ', '٠');

test('a traceparent is read exactly if it follows the grammar', () => {
  configure({ onError() {} });
  let valid = 0;
  const property = fc.property(header, tail, fc.nat(110), edit, (start, end, at, character) => {
    const traceparent = (at < 55 ? start.slice(0, at) + character + start.slice(at + 1) : start) + end;
    const [, traceId, spanId, flags] = GRAMMAR.exec(traceparent) ?? [];
    if (traceId) valid++;
    const read = runScopeSync({ carrier: { version: 1, traceparent } }, (scope) => scope.carrier().traceparent);
    expect(read).toBe(traceId && `00-${traceId}-${spanId}-${flags}`);
  });
  fc.assert(property, { seed: 19, numRuns: 3000 });
  expect(valid).toBeGreaterThan(300);
});
