import { CurrentScope, runScope } from 'scopebus';

export function priceCart(prices) {
  return runScope('Price the cart', async () => {
    CurrentScope.info('Pricing', { items: prices.length });
    const rate = await Promise.resolve(2);
    CurrentScope.info('Priced');
    return rate * prices.reduce((sum, price) => sum + price, 0);
  });
}
