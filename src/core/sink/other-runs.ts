import { parentForSignal } from '../context/ancestry.js';
import { Isolation, type Route, type ScopeState } from '../contract.js';

/**
 * The inherited sinks that a scope with a run of its own has to leave: those of runs outside its unit
 * of work. An event or a queue can start one user's job in the context of another's.
 */
export function otherRuns(scope: ScopeState, listed: readonly Route[]): Route[] {
  const own = listed.flatMap(({ traits }) => traits.runId ?? []);
  if (own.length === 0) return [];
  const others = scope.routes.filter(({ traits: { runId, forClient } }) => (runId ? !own.includes(runId) : forClient));
  if (others.length === 0) return others;
  let unit = scope;
  for (let above = parentForSignal(unit); above; above = parentForSignal(unit)) unit = above;
  // An outermost scope has inherited sinks only if it stands in for ancestors that have ended.
  if (unit.wall < Isolation.independent) return [];
  return others.filter((route) => unit.routes.includes(route) && !unit.listed.includes(route));
}

/** Whether every sink listed above the scope hears it. */
export function heardAbove({ up, inherits, routes }: ScopeState): boolean {
  return inherits && (!up || up.routes === routes || up.routes.every((route) => routes.includes(route)));
}
