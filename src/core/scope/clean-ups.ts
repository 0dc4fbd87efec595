import { isThenable } from '../base/checks.js';
import { report } from '../context/problems.js';
import type { CleanUpFields, ScopeState } from '../contract.js';
import type { Outcome } from '../types/scope.js';

type WithCleanUps = ScopeState & CleanUpFields;

export function addCleanUp(scope: WithCleanUps, cleanUp: (outcome: Outcome) => unknown): void {
  if (scope.outcome) return void runCleanUp(cleanUp, scope.outcome);
  scope.cleanUps ??= [];
  scope.cleanUps.push(cleanUp);
}

export async function cleanUpThen(scope: WithCleanUps, outcome: Outcome, then: () => unknown): Promise<unknown> {
  for (let cleanUp = scope.cleanUps?.pop(); cleanUp; cleanUp = scope.cleanUps?.pop()) {
    const pending = runCleanUp(cleanUp, outcome);
    if (pending) await pending;
  }
  scope.cleanUps = undefined;
  return then();
}

function runCleanUp(cleanUp: (outcome: Outcome) => unknown, outcome: Outcome): PromiseLike<unknown> | undefined {
  const fail = (error: unknown): undefined => void report('clean-up-failed', 'A clean-up of a scope failed', error);
  try {
    const result = cleanUp(outcome);
    return isThenable(result) ? result.then(undefined, fail) : undefined;
  } catch (error) {
    return fail(error);
  }
}
