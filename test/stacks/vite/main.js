import {
  CurrentScope,
  cachePerScope,
  collect,
  configure,
  defineDisabler,
  defineItem,
  defineSwitcher,
  runScope,
} from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { priceCart } from './library.js';

const unheard = await priceCart([1, 2]);

const Language = defineSwitcher('language', { default: 'en' });
const Security = defineDisabler('security');
const Cart = defineItem('cart');
const double = cachePerScope((value) => 2 * value);
const acrossAwait = (read) => async () => [read(), await Promise.resolve().then(read)];
const language = await Language.run(
  'fr',
  acrossAwait(() => Language.current),
);
const security = await Security.run(acrossAwait(() => Security.isActive));
const item = await runScope('items', async () => {
  Cart.set('mine');
  const early = Cart.get();
  await null;
  Cart.set('late');
  CurrentScope.progress(1, 2);
  return [early, Cart.get(), double(2), CurrentScope.signal.aborted];
});
const failure = await runScope('fails', () => Promise.reject(new Error('Broken'))).catch(({ message }) => message);
const { messages } = await collect(() => priceCart([3]));

configure({ sinks: [loggerSink()] });
await priceCart([4]);

const collected = messages.map(({ text }) => text);
document.querySelector('output').textContent = JSON.stringify({
  unheard,
  language,
  security,
  item,
  failure,
  collected,
});
