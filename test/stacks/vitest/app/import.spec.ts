import { CurrentScope } from 'scopebus';
import { test } from 'scopebus/vitest';
import { expect, vi } from 'vitest';

test.concurrent.for([1, 2, 3])('%i sees only its own messages', async (n, { messages }) => {
  await Promise.resolve();
  CurrentScope.debug(`Row ${n}`);
  expect(messages.map(({ text }) => text)).toEqual([`Row ${n}`]);
});

test.extend<{ user: string }>({ user: 'ada' })(
  'matches, beside another fixture',
  { timeout: 5000 },
  ({ user, messages }) => {
    vi.useFakeTimers();
    CurrentScope.pushMessage({ text: 'Signed in', data: { user } });
    CurrentScope.info('Done');
    vi.useRealTimers();
    expect(messages).toHaveMessage({ data: { user: expect.any(String) } });
    expect(messages).toHaveMessagesInOrder(['Signed in', /Done/]);
    expect(messages).toHaveNoMessageAtOrAbove('warn');
    expect(() => expect(messages).toHaveMessage('Signed out')).toThrow(/Nearest miss/);
  },
);

test.each([1])('test.each runs in a scope', () => {
  expect(CurrentScope.isEnabled('trace')).toBe(true);
});

test.fails('a miss fails the test', ({ messages }) => {
  expect(messages).toHaveMessage('nothing');
});
