import { checkOptional, isThenable } from '../base/checks.js';
import { Tally } from '../context/problems.js';
import type { Message } from '../types/message.js';

export interface FilterOption {
  /** The sink takes only the messages for which this returns a truthy value. */
  filter?: ((message: Message) => unknown) | undefined;
}

/**
 * Checks the `filter` option of one of our sinks, and gives a form of it that never throws. The sink applies it
 * itself, so that it also holds beside an older copy's core. A sink that has one runs user code, and is not `trusted`.
 */
export function readFilter(where: string, { filter }: FilterOption): ((message: Message) => boolean) | undefined {
  checkOptional(where, 'filter', filter, 'function');
  if (!filter) return undefined;
  const failures = new Tally(
    'sink-failed',
    (count) => `The filter of ${where} failed, and refused ${count} message(s)`,
  );
  return (message) => {
    try {
      const verdict = filter(message);
      if (!isThenable(verdict)) return Boolean(verdict);
      verdict.then(undefined, () => {});
      throw new TypeError('it returned a promise, and must be synchronous');
    } catch (error) {
      failures.add(1, error);
      return false;
    }
  };
}
