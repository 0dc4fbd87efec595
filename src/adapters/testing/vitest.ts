import { expect } from 'vitest';
import { type MessageMatchers, matchers } from './matchers.js';

export type { MessageFields, MessageQuery } from './query.js';
export { test } from './vitest-test.js';

// Vitest's own `Matchers` has different type parameters from version to version. All build on this one.
declare global {
  namespace Chai {
    interface Assertion extends MessageMatchers<void> {}
  }
}

expect.extend(matchers);
