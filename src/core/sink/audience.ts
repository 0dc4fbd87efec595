import { shared } from '../context/store.js';
import type { Audience, AudienceFields, Route, ScopeState } from '../contract.js';
import { type Level, RANK, SILENT } from '../types/levels.js';
import type { Scope } from '../types/scope.js';
import { joinRoutes, routesFor } from './route.js';

type WithAudience = ScopeState & AudienceFields;

function makeAudience(routes: readonly Route[], level: Level): Audience {
  const ranks = routes.map(({ sink, traits }) => Math.min(RANK[sink.level ?? level], traits.alsoFrom ?? SILENT));
  const wantsProgress = routes.some(({ sink }) => sink.onProgress !== undefined);
  return { stamp: shared.stamp, level, routes, ranks, floor: Math.min(SILENT, ...ranks), wantsProgress };
}

export function audienceOf(scope: ScopeState | undefined): Audience {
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

export function refreshAudience(scope: WithAudience): Audience {
  let source: ScopeState | undefined = scope;
  while (source && !source.ownLevel) source = source.up;
  const routes = scope.heardByRoot ? joinRoutes(shared.rootRoutes, scope.routes) : scope.routes;
  scope.audience = makeAudience(routes, source?.ownLevel ?? shared.rootLevel);
  return scope.audience;
}

/** Gives a new scope, which so far has its parent's audience, what its options ask for. */
export function chooseAudience(
  scope: WithAudience,
  ownLevel: Level | undefined,
  listed: readonly Route[] | undefined,
  inherit: boolean,
): void {
  scope.ownLevel = ownLevel;
  if (!inherit) {
    scope.inherits = scope.heardByRoot = false;
    scope.routes = [];
  }
  if (listed) {
    scope.listed = listed;
    scope.routes = joinRoutes(scope.routes, listed);
  }
  const { routes, level } = scope.audience;
  const unchanged = !listed && inherit && routes.length > 0 && (ownLevel ?? level) === level;
  if (!unchanged) refreshAudience(scope);
}

/** Keeps some inherited sinks from hearing a new scope. It comes before `chooseAudience`. */
export function leaveRoutes(scope: WithAudience, left: readonly Route[]): void {
  const standIns = routesFor(
    'runScope',
    left.flatMap(({ traits }) => traits.standIn ?? []),
  );
  scope.routes = joinRoutes(
    scope.routes.filter((route) => !left.includes(route)),
    standIns,
  );
}

export function setLevel(scope: WithAudience, level: Level): void {
  scope.ownLevel = level;
  outdateAudiences();
}

export function adoptLevel(scope: WithAudience, ended: ScopeState): void {
  scope.ownLevel ??= ended.ownLevel;
}

/** The level of a scope, or of the root. */
export function levelOf(scope: Scope | undefined): Level {
  return audienceOf(scope as ScopeState | undefined).level;
}

/** The lowest rank that the scope's sinks want whatever its level is. */
export function fixedFloorOf(scope: ScopeState): number {
  const ranks = audienceOf(scope).routes.map(({ sink, traits }) =>
    sink.level ? RANK[sink.level] : (traits.alsoFrom ?? SILENT),
  );
  return Math.min(SILENT, ...ranks);
}
