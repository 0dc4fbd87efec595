import { AssertionError } from 'node:assert';
import { runInNewContext } from 'node:vm';
import { CurrentScope, collect } from 'scopebus';
import { assertMessage, assertMessagesInOrder, assertNoMessageAtOrAbove } from 'scopebus/assert';
import { test as jestTest } from 'scopebus/jest';
import 'scopebus/vitest';
import { expect, test } from 'vitest';

const { messages } = await collect(() => {
  CurrentScope.info('Started');
  CurrentScope.pushMessage({
    level: 'warn',
    text: 'Slow',
    data: { sku: 'A-1', at: new Date(0) },
    error: new Error('late'),
  });
});

function thrownBy(fn) {
  try {
    fn();
  } catch (error) {
    return error;
  }
}

test.for([
  ['toHaveMessage', assertMessage, 'Slow', 'Slower'],
  ['toHaveMessagesInOrder', assertMessagesInOrder, ['Started', 'Slow'], ['Slow', 'Started']],
  ['toHaveNoMessageAtOrAbove', assertNoMessageAtOrAbove, 'error', 'warn'],
])('an assertion fails with the text of %s', ([matcher, assertion, fitting, missing]) => {
  assertion(messages, fitting);
  const error = thrownBy(() => assertion(messages, missing));
  expect(error).toBeInstanceOf(AssertionError);
  expect(error.message).toBe(thrownBy(() => expect(messages)[matcher](missing)).message);
  expect(error.stack.match(/\n +at .*/)[0]).toContain('assert.test.js');
});

test('a query may come from another realm', () => {
  const query = (source) => runInNewContext(`(${source})`);
  assertMessage(messages, query('/^Slow/'));
  assertMessage(messages, query("{ data: { sku: /^A/, at: new Date(0) }, error: new Error('late') }"));
  for (const source of ['{ data: { at: new Date(1) } }', "{ error: new Error('other') }", '{ data: /A/ }']) {
    expect(() => assertMessage(messages, query(source))).toThrow(AssertionError);
  }
});

test('misuse names the assertion', () => {
  expect(() => assertNoMessageAtOrAbove([], 'warn')).toThrow(/^assertNoMessageAtOrAbove: no collector/);
  expect(() => assertMessage(messages, { txt: 'x' })).toThrow(/^assertMessage: unknown option/);
});

test('scopebus/jest says when there is no Jest', () => {
  expect(() => jestTest('x', () => {})).toThrow(/found no Jest/);
});
