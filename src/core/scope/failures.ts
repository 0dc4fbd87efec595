import type { FailureFields, ScopeState } from '../contract.js';
import { push } from '../message/push.js';
import { audienceOf } from '../sink/audience.js';
import { heardAbove } from '../sink/other-runs.js';

export interface Failure {
  readonly error: unknown;
  /** The sinks have been told already, or there is no error to tell them of. */
  readonly quiet?: boolean;
}

/** Told of each failure message, for adapters whose framework would log the error again. */
export const failureListeners: Set<(scope: ScopeState, error: unknown) => void> = new Set();

/**
 * The mark goes on the parent and not on the error, because two requests that await one rejected
 * promise both need their own report.
 */
export function reportFailure(scope: ScopeState, { error, quiet }: Failure): boolean {
  const first = !quiet && !wasReported(scope, error);
  // A rule kept it from the logs further down, but not from the watchers.
  const unlogged = !first && !quiet && error !== undefined && scope.reported?.unlogged === error;
  if (first || unlogged) {
    const input = {
      text: `${scope.name} failed`,
      code: 'scope.failed',
      error: error ?? String(error),
      internal: unlogged,
    };
    push(scope.frame, scope, { input, level: 'error', original: { value: error } });
    for (const listener of failureListeners) listener(scope, error);
  }
  const { level, logLevel } = audienceOf(scope);
  if (scope.up && heardAbove(scope) && (!first || level !== 'fatal'))
    markReported(scope.up, error, (first || unlogged) && logLevel === 'fatal');
  return first;
}

function wasReported({ reported }: ScopeState, error: unknown): boolean {
  if (Object(error) === error) return reported?.objects.has(error as object) === true;
  return reported?.primitive !== undefined && Object.is(reported.primitive.value, error);
}

export function markReported(scope: ScopeState & FailureFields, error: unknown, unlogged = false): void {
  scope.reported ??= { objects: new WeakSet() };
  if (unlogged) scope.reported.unlogged = error;
  if (Object(error) === error) scope.reported.objects.add(error as object);
  else scope.reported.primitive = { value: error };
}

export function releaseFailures(scope: ScopeState & FailureFields): void {
  scope.reported = undefined;
}
