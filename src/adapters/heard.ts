import type { ScopeState } from '../core/contract.js';
import { audienceOf } from '../core/sink/audience.js';
import { type Level, RANK } from '../core/types/levels.js';
import { isTimingSink } from './http/server-timing.js';

/**
 * Whether a sink of the scope can stand in for another logger's output at this level. A live run, a
 * Server-Timing header and a sink for graver messages cannot. One that follows the scope's level can.
 */
export function hasLogFor(scope: ScopeState | undefined, level: Level): boolean {
  return audienceOf(scope).routes.some(
    ({ sink, traits }) => !traits.runId && !isTimingSink(sink) && RANK[sink.level ?? level] <= RANK[level],
  );
}
