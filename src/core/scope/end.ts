import { isAbort } from '../base/aborts.js';
import { endSpan, releaseSpan } from '../context/trace.js';
import { releaseValues } from '../context/values.js';
import type { OutcomeFields, ScopeState } from '../contract.js';
import { endActivity } from '../message/activity.js';
import { copyError } from '../message/copy.js';
import { runtime } from '../runtime.js';
import { notify } from '../sink/deliver.js';
import { flushAll, release } from '../sink/flush.js';
import type { Outcome, ScopeResult } from '../types/scope.js';
import { cancellationOf, releaseSignal } from './cancellation.js';
import { cleanUpThen } from './clean-ups.js';
import { skipEndedAncestors } from './ended-ancestors.js';
import { type Failure, releaseFailures, reportFailure } from './failures.js';
import { completeProgress, withdrawProgress } from './progress.js';

/**
 * Ends a scope, from inside its context. It never rejects, and returns nothing if it needs no wait.
 * `duration` is for a scope that was timed in another thread.
 */
export function endScope(scope: ScopeState, failure?: Failure, duration?: number): Promise<unknown> | undefined {
  const cancellation = cancellationOf(scope);
  // A real fault on the way out of a cancelled job must not be hidden.
  const fault = failure && !(cancellation && isAbort(failure.error, cancellation.reason)) ? failure : undefined;
  const outcome = fault ? 'failed' : cancellation ? 'cancelled' : 'succeeded';
  const firstReport = fault !== undefined && reportFailure(scope, fault);
  if (!scope.cleanUps) return finish(scope, outcome, fault, firstReport, duration);
  return cleanUpThen(scope, outcome, () => finish(scope, outcome, fault, firstReport, duration));
}

function finish(
  scope: ScopeState & OutcomeFields,
  outcome: Outcome,
  fault: Failure | undefined,
  firstReport: boolean,
  duration: number = runtime.now() - scope.startMark,
): Promise<unknown> | undefined {
  const result: ScopeResult = {
    outcome,
    duration,
    error: fault?.error === undefined ? undefined : copyError(fault.error),
  };
  scope.outcome = outcome;
  scope.duration = duration;
  endActivity(scope);
  if (outcome === 'succeeded') completeProgress(scope);
  else withdrawProgress(scope);
  endSpan(scope, result, firstReport);
  notify(scope, (sink) => sink.onScopeEnd?.(scope, result));

  // A timer may refer to the scope for a long time yet.
  releaseValues(scope);
  releaseFailures(scope);
  releaseSpan(scope);
  releaseSignal(scope);
  skipEndedAncestors(scope);

  if (scope.listed.length === 0) return undefined;
  for (const route of scope.listed) release(route);
  return flushAll(scope.listed, scope);
}
