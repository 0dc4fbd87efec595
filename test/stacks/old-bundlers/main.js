const { CurrentScope, collect, configure, defineSwitcher, runScope } = require('scopebus');
const { loggerSink } = require('scopebus/logger');

const Language = defineSwitcher('language', { default: 'en' });

function priceCart(prices) {
  return runScope('Price the cart', async () => {
    CurrentScope.info('Pricing', { items: prices.length, password: 'hunter2' });
    const rate = await Promise.resolve(2);
    CurrentScope.info('Priced');
    return rate * prices.reduce((sum, price) => sum + price, 0);
  });
}

async function main() {
  const { messages } = await collect(() => priceCart([3]));
  const failure = await runScope('fails', () => Promise.reject(new Error('Broken'))).catch(({ message }) => message);
  configure({ sinks: [loggerSink()], redact: ['password'] });
  const price = await priceCart([1, 2]);
  const language = Language.run('fr', () => Language.current);
  CurrentScope.info('Done', { price, language, failure, collected: messages.map(({ text }) => text) });
}

main();
