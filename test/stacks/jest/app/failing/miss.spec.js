import { CurrentScope } from 'scopebus';
import { test } from 'scopebus/jest';

test.only('misses', ({ messages }) => {
  CurrentScope.info('A-1 is used twice');
  expect(messages).toHaveMessage('A-2 is used twice');
});

test('is left out', ({ messages }) => expect(messages).toHaveMessage('never'));
