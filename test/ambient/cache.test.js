import {
  CacheDisabler,
  CurrentScope,
  cachePerScope,
  defineDisabler,
  defineItem,
  defineSwitcher,
  runScope,
} from 'scopebus';
import { describe, expect, test } from 'vitest';
import { gate, range, sleep } from '../support/basics.js';

const Security = defineDisabler('security');
const User = defineSwitcher('user', { default: 'nobody', endsWithBlock: true });
const Portal = defineItem('portal');

/** A cached function whose results count its loads. */
function counter(options) {
  let loads = 0;
  return cachePerScope(() => ++loads, options);
}

describe('items', () => {
  test('are seen by descendants, but not by a parent, a sibling or an independent scope', async () => {
    await runScope('request', async () => {
      Portal.set('outer');
      const child = runScope('child', () => Portal.set('inner') ?? runScope('deep', Portal.get));
      const others = [runScope('sibling', Portal.get), runScope({ independent: true }, Portal.get)];
      expect([...(await Promise.all([child, ...others])), Portal.get()]).toEqual([
        'inner',
        'outer',
        undefined,
        'outer',
      ]);
    });
  });

  test('late code never sees the value that its own scope had covered', async () => {
    await runScope('request', async () => {
      Portal.set('admin');
      const late = () => [sleep(5).then(Portal.get), sleep(5).then(() => runScope('later', Portal.get))];
      const [covered, plain] = [
        await runScope('as guest', () => Portal.set('guest') ?? late()),
        await runScope('step', late),
      ];
      expect(await Promise.all([...covered, ...plain])).toEqual([undefined, undefined, 'admin', 'admin']);
    });
  });

  test('cannot be set outside a scope', () => {
    expect(() => Portal.set(1)).toThrow(/"portal" was set outside a scope/);
    expect(Portal.get()).toBeUndefined();
  });
});

test('concurrent calls in nested scopes share one load, and the next scope starts empty', async () => {
  let loads = 0;
  const load = cachePerScope(() => sleep(2, ++loads));
  const page = () => runScope('page', () => Promise.all(range(8).map(() => runScope('widget', () => load('id')))));
  expect([await page(), await page()]).toEqual([Array(8).fill(1), Array(8).fill(2)]);
});

test('nothing is cached outside a scope, after it, or under CacheDisabler', async () => {
  const load = counter();
  expect([load(), load()]).toEqual([1, 2]);
  const [inside, late] = await runScope('job', () => [
    [load(), CacheDisabler.run(() => [load(), load()]), load()],
    sleep(1).then(() => [load(), load()]),
  ]);
  expect([inside, await late]).toEqual([
    [3, [4, 5], 3],
    [6, 7],
  ]);
});

test('an independent scope, and one that sets an item, have caches of their own', async () => {
  const load = counter();
  const get = () => load();
  await runScope('request', async () => {
    const seen = [
      get(),
      await runScope({ independent: true }, get),
      await runScope('portal', () => Portal.set(1) ?? get()),
      get(),
    ];
    Portal.set(2);
    expect([...seen, get()]).toEqual([1, 2, 3, 1, 4]);
  });
});

test('a rejection is shared but not kept', async () => {
  let loads = 0;
  const load = cachePerScope(async () => (++loads === 1 ? null.x : 'ok'));
  await runScope('job', async () => {
    expect((await Promise.allSettled([load(), load()])).map(({ status }) => status)).toEqual(['rejected', 'rejected']);
    expect(await load()).toBe('ok');
  });
});

test('a value cached under a disabler is never served outside it, even while it is loading', async () => {
  const read = cachePerScope(() => sleep(2).then(() => ({ secrets: Security.isActive })));
  await runScope('job', async () => {
    const [open, normal] = await Promise.all([Security.run(read), read()]);
    expect([open, normal]).toEqual([{ secrets: true }, { secrets: false }]);
    expect([(await read()) === normal, (await Security.run(read)) === open]).toEqual([true, true]);
  });
});

test('a load that outlives its block is neither kept nor shared', async () => {
  const whoAmI = cachePerScope(() => sleep(5).then(() => User.current));
  await runScope('job', () =>
    User.run('admin', async () => {
      let stray;
      User.run('guest', () => void (stray = whoAmI()));
      expect([await User.run('guest', whoAmI), await stray, await User.run('guest', whoAmI)]).toEqual([
        'guest',
        'admin',
        'guest',
      ]);
    }),
  );
});

test('a load whose scope sets an item midway does not reach its siblings', async () => {
  const portal = cachePerScope(() => sleep(5).then(Portal.get));
  await runScope('job', async () => {
    const switching = runScope('a', () => {
      const loading = portal();
      Portal.set('private');
      return loading;
    });
    expect(await Promise.all([switching, portal()])).toEqual(['private', undefined]);
  });
});

test("a cancelled caller's abort does not fail the others", async () => {
  const go = gate();
  const load = cachePerScope(() => go.then(() => CurrentScope.signal.throwIfAborted() ?? 'ok'));
  await runScope('job', async () => {
    const results = Promise.allSettled([runScope({ signal: AbortSignal.abort() }, () => load()), load()]);
    go.open();
    expect(await results).toMatchObject([{ status: 'rejected' }, { value: 'ok' }]);
  });
});

test('a computed default that changes counts as a change of switch value', async () => {
  let outside = 'en';
  const Language = defineSwitcher('language', { default: () => outside });
  const greet = cachePerScope(() => ({ language: Language.current }));
  await runScope('job', () => {
    expect(greet()).toBe(greet());
    outside = 'fr';
    expect(greet()).toEqual({ language: 'fr' });
  });
});

test('keys keep apart what only looks alike, and a custom key joins what belongs together', async () => {
  const [load, byId, object] = [counter(), counter({ key: ({ id }) => [id, 'x'] }), {}];
  await runScope('job', () => {
    const calls = [
      [1],
      ['1'],
      [1n],
      ['a,b'],
      ['a', 'b'],
      [undefined],
      [],
      [null],
      [object],
      [{}],
      [Symbol('s')],
      [Symbol('s')],
      [Symbol.for('s')],
    ];
    for (const _ of range(2)) expect(calls.map((args) => load(...args))).toEqual(range(calls.length, 1));
    expect([byId({ id: 1 }), byId({ id: 1 }), byId({ id: 2 })]).toEqual([1, 1, 2]);
  });
});

test('invalidate reaches every switch value and every cache of the unit of work', async () => {
  const load = counter();
  await runScope('job', async () => {
    const read = () => [load('a'), Security.run(() => load('a')), load('b')];
    expect(read()).toEqual([1, 2, 3]);
    await runScope('with its own cache', () => Portal.set(1) ?? load.invalidate('a'));
    expect(read()).toEqual([4, 5, 3]);
    load.clear();
    expect(read()).toEqual([6, 7, 8]);
  });
});

test('past its limit the least recently used result goes', async () => {
  const load = counter({ limit: 2 });
  expect(await runScope('job', () => [...'abacab'].map((key) => load(key)))).toEqual([1, 2, 1, 3, 1, 4]);
});
