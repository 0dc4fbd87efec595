import { performance } from 'node:perf_hooks';
import { cancellationOf, isAbort, unlink } from './cancellation.js';
import { copyError } from './copy.js';
import { notify } from './deliver.js';
import { flushAll, release } from './flush.js';
import { isThenable } from './options.js';
import { completeProgress } from './progress.js';
import { push } from './push.js';
import { report } from './report.js';
import type { Outcome, ScopeResult } from './scope.js';
import type { ScopeNode } from './scope-node.js';
import { endSpan } from './trace.js';
import { Wall } from './wall.js';

export interface Failure {
  readonly error: unknown;
  /** The sinks have been told already, or there is no error to tell them of. */
  readonly quiet?: boolean;
}

/** Ends a scope, from inside its context. It never rejects, and returns nothing if it needs no wait. */
export function endScope(scope: ScopeNode, failure?: Failure): Promise<unknown> | undefined {
  const cancellation = cancellationOf(scope);
  // A real fault on the way out of a cancelled job must not be hidden.
  const fault = failure && !(cancellation && isAbort(failure.error, cancellation.reason)) ? failure : undefined;
  const outcome = fault ? 'failed' : cancellation ? 'cancelled' : 'succeeded';
  const firstReport = fault !== undefined && reportFailure(scope, fault);
  if (!scope.cleanUps) return finish(scope, outcome, fault, firstReport);
  return cleanUpThen(scope, outcome, () => finish(scope, outcome, fault, firstReport));
}

/**
 * The mark goes on the parent and not on the error, because two requests that await one rejected
 * promise both need their own report.
 */
function reportFailure(scope: ScopeNode, { error, quiet }: Failure): boolean {
  const first = !quiet && !wasReported(scope, error);
  if (first)
    push(
      scope.frame,
      scope,
      { text: `${scope.name} failed`, code: 'scope.failed', error: error ?? String(error) },
      'error',
    );
  if (scope.up && scope.inherits && (!first || scope.level !== 'fatal')) markReported(scope.up, error);
  return first;
}

function wasReported({ reported }: ScopeNode, error: unknown): boolean {
  if (Object(error) === error) return reported?.objects.has(error as object) === true;
  return reported?.primitive !== undefined && Object.is(reported.primitive.value, error);
}

export function markReported(scope: ScopeNode, error: unknown): void {
  scope.reported ??= { objects: new WeakSet() };
  if (Object(error) === error) scope.reported.objects.add(error as object);
  else scope.reported.primitive = { value: error };
}

async function cleanUpThen(scope: ScopeNode, outcome: Outcome, then: () => unknown): Promise<unknown> {
  for (let cleanUp = scope.cleanUps?.pop(); cleanUp; cleanUp = scope.cleanUps?.pop()) {
    const pending = runCleanUp(cleanUp, outcome);
    if (pending) await pending;
  }
  return then();
}

export function runCleanUp(cleanUp: (outcome: Outcome) => unknown, outcome: Outcome): PromiseLike<unknown> | undefined {
  const fail = (error: unknown): undefined => void report('clean-up-failed', 'A clean-up of a scope failed', error);
  try {
    const result = cleanUp(outcome);
    return isThenable(result) ? result.then(undefined, fail) : undefined;
  } catch (error) {
    return fail(error);
  }
}

function finish(
  scope: ScopeNode,
  outcome: Outcome,
  fault: Failure | undefined,
  firstReport: boolean,
): Promise<unknown> | undefined {
  const duration = performance.now() - scope.startMark;
  const result: ScopeResult = {
    outcome,
    duration,
    error: fault?.error === undefined ? undefined : copyError(fault.error),
  };
  scope.outcome = outcome;
  scope.duration = duration;
  if (outcome === 'succeeded') completeProgress(scope);
  if (scope.span) endSpan(scope.span, result, firstReport);
  notify(scope, (sink) => sink.onScopeEnd?.(scope, result));

  // A timer may refer to the scope for a long time yet.
  if (scope.items) scope.wall = Math.max(scope.wall, Wall.items);
  for (const held of scope.held ?? []) held.alive = false;
  scope.items = scope.cache = scope.held = scope.cleanUps = scope.reported = scope.span = undefined;
  scope.unfollow?.();
  unlink(scope);
  scope.skipEndedAncestors();

  if (scope.listed.length === 0) return undefined;
  for (const route of scope.listed) release(route);
  return flushAll(scope.listed, scope);
}
