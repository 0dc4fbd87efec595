import { CurrentScope, collect, collectSync, configure, flush, runScope, runScopeSync } from 'scopebus';
import { expect, test } from 'vitest';
import { gate, never, range, recorder, texts, tick } from '../support/basics.js';
import { countOf } from '../support/problems.js';

test('the sync forms return at once, with the scope ended and its flush started', () => {
  const sink = recorder({ flushed: 0, flush: () => ++sink.flushed && never() });
  configure({ flushTimeout: 1 });
  const cleanUps = [];
  const { value, messages } = collectSync(() =>
    runScopeSync({ name: 'price', sinks: [sink] }, (scope) => {
      scope.onEnd((outcome) => cleanUps.push(outcome));
      CurrentScope.debug('Pricing');
      return 7;
    }),
  );
  expect([value, texts(messages), cleanUps, sink.flushed, CurrentScope.scope]).toEqual([
    7,
    ['Pricing'],
    ['succeeded'],
    1,
    undefined,
  ]);
  expect(sink.ended).toMatchObject([{ name: 'price', outcome: 'succeeded' }]);
});

test('they throw what fn throws, which is reported once', () => {
  const sink = recorder();
  const error = new RangeError('Too much');
  expect(() =>
    runScopeSync({ name: 'outer', sinks: [sink] }, () =>
      runScopeSync('inner', () => {
        throw error;
      }),
    ),
  ).toThrow(error);
  expect([texts(sink.messages), sink.ended.map(({ outcome }) => outcome)]).toEqual([
    ['inner failed'],
    ['failed', 'failed'],
  ]);
});

test('a promise is refused with the name of the async form, and its rejection is not lost', async () => {
  const sink = recorder();
  expect(() => runScopeSync({ name: 'job', sinks: [sink] }, async () => null.x)).toThrow(
    /^runScopeSync: .*await runScope\(/,
  );
  expect(() => collectSync(async () => {})).toThrow(/^collectSync: .*await collect\(/);
  await tick();
  expect(texts(sink.messages)).toEqual(['job failed', 'job failed later']);
});

test('setAttributes reaches later messages and later children, and nothing else', async () => {
  configure({ redact: ['password'] });
  CurrentScope.setAttributes({ outside: true });
  const { messages } = await collect(async () => {
    await runScope({ attributes: { path: '/' } }, async () => {
      const go = gate();
      const running = runScope('earlier', () => go.then(() => CurrentScope.info('earlier child')));
      CurrentScope.info('before');
      CurrentScope.setAttributes({ userId: 7, password: 'x' });
      CurrentScope.info('after');
      await runScope('later', () => CurrentScope.info('later child'));
      go.open();
      await running;
    });
    CurrentScope.info('parent');
  });
  const known = { path: '/', userId: 7, password: '[redacted]' };
  expect(messages.map(({ attributes }) => attributes)).toEqual([{ path: '/' }, known, known, { path: '/' }, undefined]);
});

test('a scope has a thousand attributes at most, and the rest are reported', async () => {
  const { attributes } = runScopeSync('job', (scope) => {
    for (const n of range(1005)) scope.setAttributes({ [`key${n}`]: n, key0: n });
    expect(() => scope.setAttributes('user')).toThrow(/attributes must be an object/);
    return scope;
  });
  await flush();
  expect([Object.keys(attributes).length, attributes.key0, countOf('dropped')]).toEqual([1000, 1004, 5]);
});
