import { shared } from '../context/store.js';
import type { Audience, AudienceFields, LevelRules, Route, ScopeState, SinkHints } from '../contract.js';
import { type Level, RANK, SILENT } from '../types/levels.js';
import type { Scope } from '../types/scope.js';
import { rulesInForce } from './level-rules.js';
import { joinRoutes, routesFor } from './route.js';

type WithAudience = ScopeState & AudienceFields;

/** How many names of ended ancestors a scope keeps for the rules, the nearest ones. */
const MAX_OTHER_NAMES = 16;

function makeAudience(routes: readonly Route[], level: Level, logLevel: Level, rules: LevelRules): Audience {
  const ranks = routes.map(({ sink, traits }) =>
    Math.min(sink.level ? RANK[sink.level] : rankFor(traits, level, logLevel), traits.alsoFrom ?? SILENT),
  );
  const encoder = routes.find(({ traits }) => traits.encoder)?.traits.encoder;
  return {
    stamp: shared.stamp,
    level,
    logLevel,
    rules,
    variants: undefined,
    routes,
    ranks,
    floor: Math.min(SILENT, ...ranks),
    wantsProgress: routes.some(({ sink }) => sink.onProgress !== undefined),
    wantsOriginals: routes.some(({ traits }) => traits.originals !== undefined),
    encoder,
    copyFrom: encoder ? Math.min(SILENT, ...ranks.filter((_, index) => routes[index]?.traits.encoder !== encoder)) : 0,
  };
}

/** Rules are for operators, so watchers and clients keep the level that the code chose. Another thread may have both. */
function rankFor({ remote, runId, forClient }: SinkHints, level: Level, logLevel: Level): number {
  return remote ? Math.min(RANK[level], RANK[logLevel]) : RANK[runId || forClient ? level : logLevel];
}

export function audienceOf(scope: ScopeState | undefined): Audience {
  if (scope === undefined) return shared.rootAudience ?? refreshRoot();
  const { audience } = scope;
  return audience.stamp === shared.stamp ? audience : scope.refreshAudience();
}

function refreshRoot(): Audience {
  const rules = rulesInForce();
  const audience = makeAudience(shared.rootRoutes, shared.rootLevel, rules.source.root ?? shared.rootLevel, rules);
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
  const remote = routes.find(({ traits }) => traits.remote)?.traits.remote;
  const rules = remote?.rules ?? rulesInForce();
  scope.audience = makeAudience(routes, source?.ownLevel ?? shared.rootLevel, findLogLevel(scope, rules), rules);
  return scope.audience;
}

/** For each scope on the way up: its own level, then a rule for its name, then a level that it was handed. */
function findLogLevel(scope: ScopeState, rules: LevelRules): Level {
  for (let node: ScopeState | undefined = scope; node; node = node.up) {
    for (const { traits } of node.listed) if (traits.remote) return traits.remote.logLevel;
    if (node.ownLevel && !node.levelYields) return node.ownLevel;
    let level = rules.levelFor(node.name);
    for (const name of node.otherNames ?? []) level ??= rules.levelFor(name);
    level ??= node.ownLevel;
    if (level) return level;
  }
  return rules.source.root ?? shared.rootLevel;
}

/** Gives a new scope its own level, or else one that was handed to it, which yields to a rule. */
export function chooseLevel(scope: WithAudience, own: Level | undefined, handed: Level | undefined): void {
  scope.ownLevel = own ?? handed;
  scope.levelYields = own === undefined;
}

/** Rules for these names count too, after one for the scope's own. */
export function addNames(scope: WithAudience, names: readonly string[]): void {
  scope.otherNames = [...new Set([...(scope.otherNames ?? []), ...names])].slice(0, MAX_OTHER_NAMES);
}

/** Gives a new scope, which so far has its parent's audience, what its options and the rules ask for. */
export function chooseAudience(scope: WithAudience, listed: readonly Route[] | undefined, inherit: boolean): void {
  if (!inherit) {
    scope.inherits = scope.heardByRoot = false;
    scope.routes = [];
  }
  if (listed) {
    scope.listed = listed;
    scope.routes = joinRoutes(scope.routes, listed);
  }
  const { audience, ownLevel } = scope;
  const { routes, level, logLevel, rules } = audience;
  const sameSinks = !listed && inherit && routes.length > 0;
  if (!sameSinks || !rules || scope.otherNames || (ownLevel ?? level) !== level) return void refreshAudience(scope);
  const chosen = (scope.levelYields ? rules.levelFor(scope.name) : undefined) ?? ownLevel;
  if (chosen === undefined || chosen === logLevel) return;
  audience.variants ??= {};
  audience.variants[chosen] ??= makeAudience(routes, level, chosen, rules);
  scope.audience = audience.variants[chosen];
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
  chooseLevel(scope, level, undefined);
  outdateAudiences();
}

/** Takes over an ended ancestor's level, and the names under which a rule could still reach that ancestor. */
export function adoptLevel(scope: WithAudience, ended: ScopeState): void {
  if (scope.ownLevel) return;
  chooseLevel(scope, undefined, ended.ownLevel);
  if (!ended.ownLevel || ended.levelYields) addNames(scope, [ended.name, ...(ended.otherNames ?? [])]);
}

/** The level of a scope, or of the root, with the rules applied. */
export function levelOf(scope: Scope | undefined): Level {
  const { logLevel, level } = audienceOf(scope as ScopeState | undefined);
  return logLevel ?? level;
}

/** The lowest rank that the scope's sinks want whatever its level is. */
export function fixedFloorOf(scope: ScopeState): number {
  const ranks = audienceOf(scope).routes.map(({ sink, traits }) =>
    sink.level ? RANK[sink.level] : (traits.alsoFrom ?? SILENT),
  );
  return Math.min(SILENT, ...ranks);
}
