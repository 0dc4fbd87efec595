// A logger that is the only sink gets JSON straight from the user's value. Beside another sink it encodes the copy.
import fc from 'fast-check';
import { pino } from 'pino';
import { CurrentScope, configure, flush, runScopeSync } from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { expect, onTestFinished, test, vi } from 'vitest';
import { range } from '../../support/basics.js';
import { resultOf } from '../../support/child.js';

const LONG = 'k'.repeat(256);
const KEYS = ['a', 'b', 'é"\n', '', 'Password', 'pin', 'user', 'headers', 'cookie', 'method', 'url', 'status', 'err'];
const key = fc.constantFrom(...KEYS, 'pid', '0', '7', '01', '…', '__proto__', 'constructor', `${LONG}x`, `${LONG}y`);
const text = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 12 }),
  fc.string({ unit: fc.constantFrom(...'ab "\\\n\0\x7f'), maxLength: 200, size: 'max' }),
  fc.constantFrom('GET', 'https://u:p@host/?token=1', 'x'.repeat(9000)),
);
const fail = () => {
  throw new Error('no');
};
const define = (object, name, descriptor) =>
  Object.defineProperty(object, name, { enumerable: true, configurable: true, ...descriptor });

/** A recipe makes its value anew for each path, since reading one may change it. It gets the objects above it. */
const { recipe } = fc.letrec((tie) => {
  const entries = fc.array(fc.tuple(key, tie('recipe')), { maxLength: 5 });
  const filled = (empty, describe = (make) => ({ value: make() })) =>
    entries.map((fields) => (above) => {
      const object = empty();
      for (const [name, make] of fields)
        define(
          object,
          name,
          describe(() => make([...above, object])),
        );
      return object;
    });
  const wrapped = (wrap) => tie('recipe').map((make) => (above) => wrap(() => make(above)));
  const items = fc.array(tie('recipe'), { maxLength: 4 });
  const leaf = fc.oneof(
    text,
    fc.double(),
    fc.integer(),
    fc.date({ noInvalidDate: false }),
    fc.constantFrom(undefined, null, true, 1n, Symbol('s'), fail, /x/, Buffer.from('b'), new URL('http://u:p@h/')),
  );
  const composite = fc.oneof(
    { weight: 4, arbitrary: filled(() => ({})) },
    filled(() => Object.assign(new Error('broken'), { stack: 'Error: broken' })),
    filled(() => new (class Row {})()),
    filled(
      () => ({}),
      (make) => ({ get: () => CurrentScope.info('from a getter', { inner: [1] }) ?? make() }),
    ),
    filled(
      () => ({ first: 1 }),
      () => ({ get: fail }),
    ),
    filled(() => new Proxy({}, { ownKeys: (target) => Reflect.ownKeys(target).reverse() })),
    items.map((makers) => (above) => makers.map((make) => make(above))),
    items.map((makers) => (above) => new Set(makers.map((make) => make(above)))),
    items.map((makers) => (above) => new Map(makers.map((make, n) => [[true, 'true', 'pin', 2][n], make(above)]))),
    wrapped((make) => ({ toJSON: make })),
    wrapped((make) => ({ toJSON: () => CurrentScope.warn('from toJSON') ?? (make() && fail()) })),
    wrapped((make) => ({ body: make(), method: 'GET', url: '/?token=1', send() {}, headers: { cookie: make() } })),
    wrapped((make) => new Proxy([make(), 1, 2], { get: (list, name) => (name === '2' ? fail() : list[name]) })),
    wrapped((make) => range(18).reduce((inner) => ({ inner }), make())),
    fc.nat(3).map((n) => (above) => above.at(-1 - n)),
    fc.constantFrom(
      () => range(1002),
      () => Object.fromEntries([['…', 1], ...range(1002).map((n) => [`k${n}`, n])]),
      () => range(9).map(() => ({ text: 'x'.repeat(8000), after: 1 })),
    ),
  );
  return {
    recipe: fc.oneof(
      { maxDepth: 3 },
      leaf.map((value) => () => value),
      composite,
      composite,
    ),
  };
});

const OUTPUTS = {
  'our logger': (destination) => ({ destination }),
  'our logger with base': (destination) => ({ destination, base: { service: 'shop' } }),
  'a default pino': (destination) => ({ logger: pino({}, destination) }),
  'a pino with rules': (destination) => ({ logger: pino({ redact: ['b'], serializers: { a: String } }, destination) }),
};

test.for(Object.keys(OUTPUTS))('%s writes the same bytes on both paths, for any value', async (name) => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const recipes = fc.sample(recipe, { seed: 19, numRuns: 400 });
  async function written(others) {
    let lines = '';
    configure({ sinks: [loggerSink(OUTPUTS[name]({ write: (text) => (lines += text) })), ...others] });
    for (const make of recipes) CurrentScope.pushMessage({ text: 'row', data: make([]) });
    await flush();
    return lines.split('\n');
  }
  for (const redact of [[], ['password', 'pin'], ['user.a', '*.b', 'a[1]']]) {
    configure({ redact });
    const results = [];
    for (const others of [[], [() => {}]]) results.push(await written(others));
    const [direct, copied] = results;
    const first = copied.findIndex((line, index) => line !== direct[index]);
    expect([direct[first], direct.length]).toEqual([copied[first], copied.length]);
    expect(direct.length).toBeGreaterThan(recipes.length);
  }
});

test('a sink that hears only graver messages gets plain copies of those', async () => {
  const heard = [];
  const sinks = [loggerSink({ destination: { write() {} } }), { level: 'warn', write: ({ data }) => heard.push(data) }];
  runScopeSync({ sinks }, () => CurrentScope.info('a', { n: 1 }) ?? CurrentScope.warn('b', { n: [2] }));
  expect(heard).toStrictEqual([{ n: [2] }]);
});

test('the heap keeps no redacted value, and no more than a bounded number of keys and texts', async () => {
  const code = `
    import { getHeapSnapshot } from 'node:v8';
    import { text } from 'node:stream/consumers';
    import { CurrentScope, configure, flush } from 'scopebus';
    import { loggerSink } from 'scopebus/logger';
    configure({ sinks: [loggerSink({ destination: { write() {} } })], redact: ['pin'] });
    for (let n = 0; n < 20000; n++) CurrentScope.info('é-said-' + n, { ['key-' + n]: 1, pin: 'secret-' + n });
    await flush();
    const heap = await text(getHeapSnapshot());
    console.log(JSON.stringify(['secret', 'said'].map((word) => heap.match(new RegExp(word + '-[0-9]+', 'g'))?.length ?? 0)));`;
  const [secrets, texts] = await resultOf(code);
  expect(secrets).toBe(0);
  expect(texts).toBeLessThan(2100);
});
