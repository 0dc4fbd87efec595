import { CurrentScope, cachePerScope, collect, defineDisabler, defineSwitcher, runScope } from 'scopebus';

const Language = defineSwitcher('language', { default: 'en' });
const Security = defineDisabler('security');
let loads = 0;
const load = cachePerScope(async () => ++loads);

const { messages } = await collect(async () => {
  await Promise.all([load(), load()]);
  await Language.run('fr', async () => {
    await new Promise((resolve) => setTimeout(resolve));
    CurrentScope.info(Language.current, { loads, map: new Map([['a', 1]]) });
  });
  const entered = Security.enter();
  CurrentScope.info(`entered ${Security.isActive}`);
  entered[Symbol.dispose]();
  CurrentScope.info(`left ${Security.isActive}`);
  await runScope('step', () => Promise.reject(new TypeError('Broken'))).catch(() => {});
});
console.log(JSON.stringify(messages));
