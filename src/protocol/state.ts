// What a run's scopes say of the run as a whole. Pages and lists work it out alike.
import type { Counters } from '../core/types/index.js';
import type { RunScope } from './wire.js';

/** The latest among the running scopes. */
export function activityOf(scopes: readonly RunScope[]): string | undefined {
  let latest: RunScope | undefined;
  for (const scope of scopes)
    if (scope.status === 'running' && scope.activity && (scope.activityAt ?? 0) >= (latest?.activityAt ?? 0))
      latest = scope;
  return latest?.activity;
}

/** The scopes whose counters count: of a job's attempts, only the last. */
export function countedScopes(scopes: readonly RunScope[]): RunScope[] {
  const byJob = new Map<string, RunScope>();
  for (const scope of scopes) if (scope.job ?? scope.counters) byJob.set(scope.job ?? scope.id, scope);
  return [...byJob.values()];
}

/** The most that a run shows, however many processes count in it. */
const MAX_COUNTERS = 100;

export function addCounters(
  base: Counters | undefined,
  scopes: readonly Pick<RunScope, 'counters'>[],
): Counters | undefined {
  if (!scopes.some(({ counters }) => counters)) return base;
  const sums = new Map(Object.entries(base ?? {}));
  for (const { counters } of scopes)
    for (const [name, value] of Object.entries(counters ?? {}))
      if (sums.size < MAX_COUNTERS || sums.has(name)) sums.set(name, (sums.get(name) ?? 0) + Number(value));
  return Object.fromEntries(sums);
}
