import type { ScopeState } from '../core/contract.js';
import { audienceOf } from '../core/sink/audience.js';
import { type Level, RANK } from '../core/types/levels.js';

/**
 * Whether a sink of the scope can stand in for another logger's output at this level. A live run, a sink for
 * one client and a sink for graver messages cannot. One that follows the scope's level can, and so
 * can the way to another thread's sinks.
 */
export function hasLogFor(scope: ScopeState | undefined, level: Level): boolean {
  return audienceOf(scope).routes.some(
    ({ sink, traits: { runId, forClient, remote } }) =>
      !runId && (!forClient || remote) && RANK[sink.level ?? level] <= RANK[level],
  );
}
