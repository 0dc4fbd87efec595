const assert = require('node:assert');
const { CurrentScope, collect } = require('scopebus');
const { assertMessage, assertMessagesInOrder, assertNoMessageAtOrAbove } = require('scopebus/assert');

const it = globalThis.it ?? require('node:test').it;

it('passes', async () => {
  const { messages } = await collect(() => CurrentScope.info('Import started'));
  assertMessage(messages, 'started');
  assertMessagesInOrder(messages, [/^Import/]);
  assertNoMessageAtOrAbove(messages, 'warn');
  assert.throws(() => assertMessage(messages, 'ended'), assert.AssertionError);
});

it('misses', async () => {
  assertMessage(await collect(() => CurrentScope.info('A-1 is used twice')), 'A-2 is used twice');
});
