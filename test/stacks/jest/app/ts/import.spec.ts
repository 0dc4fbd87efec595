import { CurrentScope } from 'scopebus';
import { test } from 'scopebus/jest';

async function importItems(skus: string[]): Promise<void> {
  CurrentScope.info('Import started');
  for (const [index, sku] of skus.entries()) {
    if (skus.indexOf(sku) < index)
      CurrentScope.pushMessage({ level: 'warn', text: `${sku} is used twice`, code: 'duplicate', data: { sku } });
  }
}

test('warns of a duplicate', async ({ messages }) => {
  await importItems(['A-1', 'A-1']);
  expect(messages).toHaveMessage({ code: 'duplicate', data: { sku: 'A-1' } });
  expect(messages).toHaveMessagesInOrder(['Import started', /used twice$/]);
  expect(messages).toHaveNoMessageAtOrAbove('error');
});
