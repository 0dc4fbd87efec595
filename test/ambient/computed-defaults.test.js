import { AsyncLocalStorage } from 'node:async_hooks';
import { activeSwitches, cachePerScope, defineSwitcher, runScope } from 'scopebus';
import { expect, test } from 'vitest';
import { range, tick } from '../support/basics.js';
import { resultOf } from '../support/child.js';
import { hasRelease, RELEASES, released } from '../support/released.js';

test('a default may call a cached function', async () => {
  let loads = 0;
  const settings = cachePerScope(() => ({ language: 'fr', load: ++loads }));
  const Language = defineSwitcher('language', { default: () => settings().language });
  const greet = cachePerScope(() => ({ language: Language.current }));
  await runScope('job', () => {
    expect([Language.current, Language.current, Object.is(greet(), greet()), loads]).toEqual(['fr', 'fr', true, 1]);
  });
});

test('a default that differs at each read affects only the loads that read it', async () => {
  const Now = defineSwitcher('now', { default: () => new Date() });
  let loads = 0;
  const getUser = cachePerScope(() => tick(++loads));
  const stamp = cachePerScope(() => tick().then(() => Now.current));
  await runScope('job', async () => {
    await Promise.all(range(100).map(() => Now.current && getUser('u1')));
    expect([loads, new Set(await Promise.all(range(100).map(() => stamp()))).size]).toEqual([1, 100]);
  });
});

test.for(['first', 'loading', 'loaded'])('a result depends on what an inner cached call read (%s)', async (state) => {
  const outside = new AsyncLocalStorage();
  const Language = defineSwitcher('language', { default: () => outside.getStore() });
  const inner = cachePerScope(() => tick().then(() => runScope('step', () => Language.current)));
  const outer = cachePerScope(() => inner());
  await runScope('job', async () => {
    const early = state !== 'first' && outside.run('en', inner);
    if (state === 'loaded') await early;
    const languages = ['en', 'fr', 'en', 'de'];
    expect(await Promise.all(languages.map((language) => outside.run(language, outer)))).toEqual(languages);
    for (const language of languages) expect(await outside.run(language, outer)).toBe(language);
  });
});

test('a load sees no switch of ours', async () => {
  expect(await runScope('job', () => cachePerScope(activeSwitches)())).toEqual([]);
});

test.runIf(hasRelease).for(RELEASES)(
  'defaults and long lists of switches cross to and from release %s',
  async (commit) => {
    const result =
      await resultOf(`const copies = [await import('scopebus'), await import('${released('scopebus', commit)}')];
    const seen = [];
    for (const [a, b] of [copies, [...copies].reverse()]) {
      let outside = 'en';
      const Language = a.defineSwitcher('language', { default: () => outside });
      const greet = b.cachePerScope(() => ({ language: Language.current }));
      const [Mine, Theirs] = [a.defineDisabler('mine'), b.defineSwitcher('theirs')];
      const nest = (n, fn) => (n ? Mine.run(() => nest(n - 1, fn)) : fn());
      await Theirs.run(1, () => nest(50, () => b.runScope('job', () => {
        const kept = greet() === greet();
        outside = 'fr';
        seen.push([kept, greet().language, Theirs.current, Theirs.run(2, () => Mine.isActive), b.activeSwitches().length]);
      })));
    }
    console.log(JSON.stringify(seen));`);
    expect(result).toEqual(Array(2).fill([true, 'fr', 1, true, 2]));
  },
);
