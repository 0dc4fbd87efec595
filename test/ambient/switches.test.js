import { activeSwitches, CurrentScope, defineDisabler, defineSwitcher, runScope } from 'scopebus';
import { describe, expect, test } from 'vitest';
import { gate, sleep } from '../support/basics.js';
import { resultOf, runScript } from '../support/child.js';
import { problemCodes } from '../support/problems.js';

const Language = defineSwitcher('language', { default: 'en' });
const User = defineSwitcher('user', { default: 'nobody', endsWithBlock: true });
const Security = defineDisabler('security');
const all = () => [Language.current, User.current, Security.isActive];
const DEFAULTS = ['en', 'nobody', false];
const underAll = (fn) => Language.run('fr', () => User.run('ada', () => Security.run(fn)));

test('run returns what the function returns, needs no scope, and restores on any exit', async () => {
  expect(underAll(all)).toEqual(['fr', 'ada', true]);
  expect(await underAll(() => sleep(1).then(all))).toEqual(['fr', 'ada', true]);
  expect(() => underAll(() => null.x)).toThrow(TypeError);
  await expect(underAll(async () => null.x)).rejects.toThrow(TypeError);
  expect(all()).toEqual(DEFAULTS);
});

test.for([
  ['returned', (start) => start()],
  ['resolved', async (start) => start()],
  ['rejected', async (start) => start() ?? null.x],
])('a timer sees a disabler off once its block has %s, and keeps a plain switcher', async ([, block]) => {
  const seen = gate();
  await Promise.allSettled([underAll(() => block(() => void setTimeout(() => seen.open(all()), 5)))]);
  expect(await seen).toEqual(['fr', 'nobody', false]);
});

test('a lazy thenable runs under the switch', async () => {
  // biome-ignore lint/suspicious/noThenProperty: this is what a query builder looks like
  expect(await underAll(() => ({ then: (resolve) => resolve(all()) }))).toEqual(['fr', 'ada', true]);
});

test("a block's rejection that nobody handles is still an unhandled rejection", async () => {
  const { code, stderr } = await runScript(
    "import { defineDisabler } from 'scopebus'; defineDisabler('d').run(async () => null.x);",
  );
  expect([code, stderr]).toEqual([1, expect.stringContaining('TypeError')]);
});

test('two definitions under one name share nothing, and a default function is read each time', () => {
  let count = 0;
  const [otherLanguage, otherSecurity] = [
    defineSwitcher('language', { default: () => ++count }),
    defineDisabler('security'),
  ];
  expect(underAll(() => [otherLanguage.current, otherLanguage.current, otherSecurity.isActive])).toEqual([1, 2, false]);
});

test('definitions that could leak are refused', () => {
  defineSwitcher('tenant', { portable: true });
  expect(() => defineSwitcher('tenant', { portable: true })).toThrow(/named "tenant" already/);
  expect(() => defineSwitcher('as', { portable: true, endsWithBlock: true })).toThrow(/outlives the block/);
  expect(() => defineDisabler('')).toThrow(/name must be/);
});

describe('enter', () => {
  test('holds for a synchronous block', async () => {
    let later;
    {
      using _a = Language.enter('fr');
      using _b = Security.enter();
      expect(all()).toEqual(['fr', 'nobody', true]);
      later = sleep(1).then(all);
    }
    expect([all(), await later, problemCodes()]).toEqual([DEFAULTS, ['fr', 'nobody', false], []]);
  });

  test('held across an await, it fails on its first run, says what to write, and leaks to no one', async () => {
    async function wrong() {
      using _ = Security.enter();
      await Promise.resolve();
      expect(Security.isActive).toBe(false);
    }
    const [held, sibling] = await Promise.allSettled([wrong(), sleep(1).then(all)]);
    expect(held.reason.message).toMatch(/disabler "security" was held across an await.*\.run\(async/);
    expect([sibling.value, all(), problemCodes()]).toEqual([DEFAULTS, DEFAULTS, ['switch-not-disposed']]);
  });

  test('disposing twice or out of order is safe', () => {
    const [first, second] = [Language.enter('fr'), Language.enter('de')];
    first[Symbol.dispose]();
    first[Symbol.dispose]();
    expect(Language.current).toBe('de');
    second[Symbol.dispose]();
    expect(Language.current).toBe('en');
  });

  test('disposing from inside another block leaves nothing behind', () => {
    const handle = Language.enter('fr');
    User.run('ada', () => handle[Symbol.dispose]());
    expect(all()).toEqual(DEFAULTS);
  });
});

describe('during', () => {
  test('reaches code that was started before it, and ends with the scope', async () => {
    let late;
    await runScope('request', async (scope) => {
      await sleep(1).then(() => [Language.during(CurrentScope.scope, 'fr'), Security.during(scope)]);
      expect(await runScope('step', all)).toEqual(['fr', 'nobody', true]);
      late = sleep(5).then(all);
    });
    expect(await late).toEqual(DEFAULTS);
  });

  test('the innermost setting wins', async () => {
    await Language.run('outside', () =>
      runScope('request', (scope) => {
        const inBlock = Language.run('block', () => Language.during(scope, 'held') ?? Language.current);
        expect([inBlock, Language.current]).toEqual(['block', 'held']);
      }),
    );
  });

  test('needs a scope', () => {
    expect(() => Security.during(CurrentScope.scope)).toThrow(/scope must be a scope/);
  });
});

test('activeSwitches lists what is in force, and under SCOPEBUS_DEBUG where it was set', async () => {
  expect(Language.run('de', () => underAll(activeSwitches))).toEqual([
    { name: 'language', kind: 'switcher', value: 'fr' },
    { name: 'user', kind: 'switcher', value: 'ada' },
    { name: 'security', kind: 'disabler', value: true },
  ]);
  const code =
    "import { activeSwitches, defineDisabler } from 'scopebus';\nconsole.log(JSON.stringify(defineDisabler('d').run(activeSwitches)));";
  expect(await resultOf(code, { env: { SCOPEBUS_DEBUG: '1' } })).toMatchObject([
    { site: expect.stringMatching(/eval1?\]:2:/) },
  ]);
});

// An await costs more with each AsyncLocalStorage in use. The benchmark times it; this holds the cause.
test('thousands of switchers use one AsyncLocalStorage, and leave nothing in the context', async () => {
  const result = await resultOf(`import { AsyncLocalStorage } from 'node:async_hooks';
    import { activeSwitches, defineSwitcher, runScope } from 'scopebus';
    const used = new Set();
    for (const method of ['run', 'enterWith']) {
      const original = AsyncLocalStorage.prototype[method];
      AsyncLocalStorage.prototype[method] = function (...args) { used.add(this); return original.apply(this, args); };
    }
    await runScope('job', async () => {
      for (let n = 0; n < 5000; n++) {
        const switcher = defineSwitcher('s' + n);
        await switcher.run(n, async () => {});
        switcher.enter(n)[Symbol.dispose]();
      }
      console.log(JSON.stringify([used.size, activeSwitches().length]));
    });`);
  expect(result).toEqual([1, 0]);
});
