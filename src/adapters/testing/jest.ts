import { flush } from '../../core/sink/flush.js';
import { findJest } from './jest-globals.js';
import { scoped } from './jest-test.js';
import type { JestTest } from './jest-types.js';
import { type MessageMatchers, matchers } from './matchers.js';

export type { JestTest, TestContext } from './jest-types.js';
export type { MessageFields, MessageQuery } from './query.js';

// For @types/jest.
declare global {
  namespace jest {
    interface Matchers<R> extends MessageMatchers<R> {}
  }
}

// For @jest/globals.
declare module 'expect' {
  interface Matchers<R> extends MessageMatchers<R> {}
}

// Not named `jest`, which Jest declares in every CommonJS module.
const runner = findJest();
runner?.expect.extend(matchers);
// What waits for a timer is written while the file's environment still stands. Jest takes no hook
// once its tests run, as when a test loads this module afresh.
if (runner && runner.expect.getState().currentTestName === undefined) runner.afterAll(() => flush());

function outsideJest(): never {
  throw new Error(
    "scopebus/jest found no Jest. Import it in a test file or in setupFilesAfterEnv, or use 'scopebus/assert'",
  );
}

/**
 * Jest's `test`, with each body in a scope of its own whose messages it is given.
 *
 * @example
 * test('warns of a duplicate', async ({ messages }) => {
 *   await importItems(rows);
 *   expect(messages).toHaveMessage({ code: 'duplicate' });
 * });
 */
export const test = (runner ? scoped(runner.test) : outsideJest) as unknown as JestTest;
