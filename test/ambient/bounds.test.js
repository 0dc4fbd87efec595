import { defineDisabler, defineSwitcher } from 'scopebus';
import { expect, test } from 'vitest';
import { range } from '../support/basics.js';
import { resultOf } from '../support/child.js';

const inSmallHeap = (code) =>
  resultOf(
    `import { activeSwitches, cachePerScope, defineDisabler, defineItem, runScope } from 'scopebus';
    let loads = 0;
    const load = cachePerScope(() => ++loads, { limit: 30_000 });
    const nest = async (n, around, last) => (await 0, n ? around(() => nest(n - 1, around, last)) : last());
    console.log(JSON.stringify(await runScope('job', async () => { ${code} })));`,
    { flags: ['--max-old-space-size=256'] },
  );

test('10,000 nested disablers, the same or all different', async () => {
  const result = await inSmallHeap(`const Security = defineDisabler('security');
    const look = () => [Security.isActive, activeSwitches().length, load(), load()];
    return [await nest(10_000, Security.run, look), await nest(10_000, (fn) => defineDisabler('d').run(fn), look), look()];`);
  expect(result).toEqual([
    [true, 1, 1, 1],
    [false, 10_000, 2, 2],
    [false, 0, 3, 3],
  ]);
});

test('30,000 calls of invalidate', async () => {
  const result =
    await inSmallHeap(`for (const fn of [load, load, load.invalidate, load]) for (let n = 0; n < 30_000; n++) fn(n);
    return loads;`);
  expect(result).toBe(60_000);
});

test('a cached call under 10,000 scopes with items', async () => {
  const result = await inSmallHeap(`const Item = defineItem('item');
    const step = (fn) => runScope('step', () => Item.set(1) ?? fn());
    return [load(), await nest(10_000, step, () => [load(), load(), load.invalidate() ?? load()]), load()];`);
  expect(result).toEqual([1, [2, 2, 3], 4]);
});

test('a long list of switches unwinds in any order', () => {
  const [Level, Security] = [defineSwitcher('level'), defineDisabler('security')];
  const entered = range(100).map((n) => [Level.enter(n), Security.enter()]);
  const leave = (handles) => handles.map((handle) => handle[Symbol.dispose]());
  for (const handles of entered.splice(0, 30)) leave(handles);
  while (entered.length > 0) {
    expect([Level.current, Security.isActive]).toEqual([entered.length + 29, true]);
    leave(entered.pop());
  }
  expect([Level.current, Security.isActive]).toEqual([undefined, false]);
});
