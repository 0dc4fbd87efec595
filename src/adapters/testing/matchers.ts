import type { Level } from '../../core/types/levels.js';
import type { Equals, MessageQuery } from './query.js';
import { type Caller, hasMessage, hasMessagesInOrder, hasNoMessageAtOrAbove, type Verdict } from './verdicts.js';

export interface MessageMatchers<Result> {
  /** Some message fits the query. */
  toHaveMessage(query: MessageQuery): Result;
  /** Messages fit the queries in this order, with any others between them. */
  toHaveMessagesInOrder(queries: readonly MessageQuery[]): Result;
  toHaveNoMessageAtOrAbove(level: Level): Result;
}

interface State {
  readonly isNot?: boolean;
  readonly equals: Equals;
}

type Matcher<Wanted> = (this: State, received: unknown, wanted: Wanted) => Verdict;

function matcher<Wanted>(
  where: string,
  judge: (caller: Caller, received: unknown, wanted: Wanted) => Verdict,
): Matcher<Wanted> {
  return function (received, wanted) {
    return judge({ where, isNot: this.isNot === true, equals: this.equals }, received, wanted);
  };
}

/** For the `expect.extend` of Vitest and of Jest. */
export const matchers = {
  toHaveMessage: matcher('toHaveMessage', hasMessage),
  toHaveMessagesInOrder: matcher('toHaveMessagesInOrder', hasMessagesInOrder),
  toHaveNoMessageAtOrAbove: matcher('toHaveNoMessageAtOrAbove', hasNoMessageAtOrAbove),
};
