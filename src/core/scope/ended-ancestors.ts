import { bypassParent } from '../context/ancestry.js';
import type { ScopeState } from '../contract.js';
import { adoptLevel } from '../sink/audience.js';
import { adoptCancellation } from './cancellation.js';
import { dropWeight } from './progress.js';

/**
 * Takes over what ended ancestors still mean to this scope, and lets them go. Without this, a task
 * that schedules its next round from inside its scope would keep every earlier round alive.
 */
export function skipEndedAncestors(scope: ScopeState): void {
  for (let above = scope.up; above?.outcome && !above.dependents?.has(scope); above = scope.up) {
    adoptLevel(scope, above);
    adoptCancellation(scope, above);
    dropWeight(scope);
    bypassParent(scope, above);
  }
}
