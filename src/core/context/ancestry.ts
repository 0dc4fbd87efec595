import { type AncestryFields, Isolation, type ScopeState } from '../contract.js';

type WithAncestry = ScopeState & AncestryFields;

/** The next scope up whose items and cache this one may use. */
export function parentForValues(scope: ScopeState): ScopeState | undefined {
  return scope.wall < Isolation.values ? scope.up : undefined;
}

/** The next scope up whose cancellation reaches this one. */
export function parentForSignal(scope: ScopeState): ScopeState | undefined {
  return scope.wall < Isolation.independent ? scope.up : undefined;
}

/** The next scope up whose held switches count in this one. */
export function parentForSwitches(scope: ScopeState): ScopeState | undefined {
  return scope.wall < Isolation.incoming ? scope.up : undefined;
}

export function isolate(scope: WithAncestry, degree: number): void {
  scope.wall = Math.max(scope.wall, degree);
}

/** Marks the start of one user's work, unless the scope is part of some already. */
export function beginUserWork(scope: WithAncestry): void {
  scope.arrival ??= { outer: scope.up };
}

/** The nearest scope, from this one up, that is no part of a user's work. */
export function outsideUserWork(scope: ScopeState | undefined): ScopeState | undefined {
  return scope?.arrival ? scope.arrival.outer : scope;
}

/** Joins a scope to its grandparent, and keeps it as isolated as the parent made it. */
export function bypassParent(scope: WithAncestry, parent: ScopeState): void {
  isolate(scope, parent.wall);
  scope.up = parent.up;
}
