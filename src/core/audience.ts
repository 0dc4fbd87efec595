import { type Level, RANK, SILENT } from './levels.js';
import type { Route } from './route.js';
import type { ScopeNode } from './scope-node.js';
import { shared } from './store.js';

/**
 * Who hears a scope, worked out ahead so that a push costs the same at any depth. A child that adds
 * no sink and sets no level shares its parent's audience.
 */
export interface Audience {
  readonly stamp: number;
  readonly level: Level;
  readonly routes: readonly Route[];
  /** The lowest rank that each route wants. */
  readonly ranks: readonly number[];
  /** The lowest of `ranks`. */
  readonly floor: number;
  readonly wantsProgress: boolean;
}

export function makeAudience(routes: readonly Route[], level: Level): Audience {
  const ranks = routes.map(({ sink, traits }) => Math.min(RANK[sink.level ?? level], traits.alsoFrom ?? SILENT));
  const wantsProgress = routes.some(({ sink }) => sink.onProgress !== undefined);
  return { stamp: shared.stamp, level, routes, ranks, floor: Math.min(SILENT, ...ranks), wantsProgress };
}

export function audienceOf(scope: ScopeNode | undefined): Audience {
  if (scope === undefined) return shared.rootAudience ?? refreshRoot();
  const { audience } = scope;
  return audience.stamp === shared.stamp ? audience : scope.refreshAudience();
}

function refreshRoot(): Audience {
  const audience = makeAudience(shared.rootRoutes, shared.rootLevel);
  // To be reported as lost, a push has to get past the level check.
  shared.rootAudience = shared.debug && audience.routes.length === 0 ? { ...audience, floor: 0 } : audience;
  return shared.rootAudience;
}

export function outdateAudiences(): void {
  shared.stamp++;
  shared.rootAudience = undefined;
  for (const listener of shared.stampListeners) listener();
}
