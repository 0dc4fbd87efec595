import { expect } from 'vitest';
import type { Level } from '../../core/types/levels.js';
import { matchers } from './matchers.js';
import type { MessageQuery } from './query.js';

export type { MessageQuery } from './query.js';
export { test } from './vitest-test.js';

interface MessageMatchers {
  /** Some message fits the query. */
  toHaveMessage(query: MessageQuery): void;
  /** Messages fit the queries in this order, with any others between them. */
  toHaveMessagesInOrder(queries: readonly MessageQuery[]): void;
  toHaveNoMessageAtOrAbove(level: Level): void;
}

// Vitest's own `Matchers` has different type parameters in versions 4 and 5. Both build on this one.
declare global {
  namespace Chai {
    interface Assertion extends MessageMatchers {}
  }
}

expect.extend(matchers);
