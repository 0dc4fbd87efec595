import { expect } from '@jest/globals';
import { CurrentScope } from 'scopebus';
import { test } from 'scopebus/jest';

test.each([['a', 1]])('types a row and its context: %s', (text, count, { messages }) => {
  CurrentScope.info(text.repeat(count));
  expect(messages).toHaveMessage({ text: 'a' });
  // @ts-expect-error: no such level
  expect(() => expect(messages).toHaveNoMessageAtOrAbove('fatal!')).toThrow(/level must be/);
});

test.each([{ text: 'a' }])('types an object row', ({ text }, { messages }) => {
  CurrentScope.info(text.trim());
  expect(messages).toHaveMessage(text);
});
