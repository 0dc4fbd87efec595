import { audienceOf } from './audience.js';
import { follow } from './cancellation.js';
import { type Carried, readCarrier } from './carrier.js';
import { copyData, MAX_NAME } from './copy.js';
import { notify } from './deliver.js';
import { retain } from './flush.js';
import { checkLevel, type Level } from './levels.js';
import type { JsonObject } from './message.js';
import { check, checkKeys, checkName, checkOptional, isAmount, isRecord } from './options.js';
import { announceProgress } from './progress.js';
import { joinRoutes, routesFor } from './route.js';
import type { Carrier } from './scope.js';
import { ScopeNode } from './scope-node.js';
import type { Sink } from './sink.js';
import { currentFrame, type Frame } from './store.js';
import { addSwitch } from './switches.js';
import { truncate } from './text.js';
import { type SpanStart, startSpan, type Traced } from './trace.js';
import { Wall } from './wall.js';

export interface ScopeOptions {
  name?: string | undefined;
  /** Inherited by children, and set on every message. */
  attributes?: Record<string, unknown> | undefined;
  /** Added to the parent's sinks. */
  sinks?: readonly Sink[] | undefined;
  /** With `false`, the parent's and the root's sinks hear nothing of this scope. */
  inherit?: boolean | undefined;
  level?: Level | undefined;
  /** The amount of work that `progress` and weighted children count towards. */
  total?: number | undefined;
  /** How much of the parent's total this scope stands for. */
  weight?: number | undefined;
  /** Cancels the scope when it aborts. */
  signal?: AbortSignal | undefined;
  /** A unit of work of its own, with its own signal, items and cache. It keeps the sinks. */
  independent?: boolean | undefined;
  /** Continues a scope from another thread or process. The scope is then independent by default. */
  carrier?: Carrier | undefined;
}

/** What only adapters can ask for. */
export interface Placement {
  /** Work that arrives from outside: it starts with no switches, and never nests in other such work. */
  readonly arrival?: boolean;
  readonly span?: SpanStart;
  /** Stands for a scope that runs, and has its span, in another thread. */
  readonly mirror?: { readonly id: string; readonly startTime: number; readonly traced: Traced };
}

const OPTIONS = [
  'name',
  'attributes',
  'sinks',
  'inherit',
  'level',
  'total',
  'weight',
  'signal',
  'independent',
  'carrier',
];

// Unique across processes, but no secret: ids only tell scopes apart.
const ID_PREFIX = Math.random().toString(36).slice(2, 12).padEnd(10, '0');
let count = 0;

export function readOptions(where: string, nameOrOptions: string | ScopeOptions): ScopeOptions {
  const options = typeof nameOrOptions === 'string' ? { name: nameOrOptions } : nameOrOptions;
  checkKeys(where, options, OPTIONS);
  const { name, attributes, total, weight, signal } = options;
  if (name !== undefined) checkName(where, 'name', name);
  check(where, attributes === undefined || isRecord(attributes), 'attributes', 'an object', attributes);
  check(where, total === undefined || isAmount(total), 'total', 'a finite number from 0 up', total);
  check(where, weight === undefined || isAmount(weight), 'weight', 'a finite number from 0 up', weight);
  check(where, signal === undefined || typeof signal?.aborted === 'boolean', 'signal', 'an AbortSignal', signal);
  checkOptional(where, 'inherit', options.inherit, 'boolean');
  checkOptional(where, 'independent', options.independent, 'boolean');
  checkLevel(where, options.level);
  if (options.sinks !== undefined) routesFor(where, options.sinks);
  return options;
}

/** Starts a scope under the current one, from options that `readOptions` has checked. */
export function openScope(options: ScopeOptions, placement?: Placement): ScopeNode {
  const carried = options.carrier === undefined ? undefined : readCarrier(options.carrier);
  const outer = outerFrame(carried, placement?.arrival);
  const parent = outer.scope;
  const name = truncate(options.name ?? 'scope', MAX_NAME);
  const attributes = options.attributes && copyAttributes(options.attributes);
  const spanStart = carried?.ids
    ? { name: placement?.span?.name, kind: placement?.span?.kind, remote: { ids: carried.ids } }
    : placement?.span;
  const traced = placement?.mirror?.traced ?? startSpan(name, attributes, parent?.spanContext, spanStart);
  const id = placement?.mirror?.id ?? ID_PREFIX + (count++).toString(36);
  const inherited = attributes ? Object.freeze({ ...parent?.attributes, ...attributes }) : parent?.attributes;
  const scope = new ScopeNode({ id, name, parentId: carried?.scopeId ?? parent?.id }, inherited, traced, outer);

  if (placement?.mirror) scope.startTime = placement.mirror.startTime;
  scope.independent = placement?.arrival ?? options.independent ?? carried !== undefined;
  if (scope.independent) scope.wall = placement?.arrival ? Wall.all : Wall.signal;
  if (placement?.arrival) scope.arrival = { outer: parent };
  scope.ownLevel = options.level ?? carried?.level;
  scope.total = options.total;
  scope.weight = options.weight ?? 0;
  attachSinks(scope, options);
  // A scope that publishes a run is one user's work, as a request is.
  if (scope.listed.some(({ traits }) => traits.runId)) scope.arrival ??= { outer: parent };
  scope.skipEndedAncestors();
  if (options.signal) scope.unfollow = follow(scope, options.signal);
  announce(scope, parent);
  return scope;
}

function outerFrame(carried: Carried | undefined, arrival: boolean | undefined): Frame {
  let frame = currentFrame();
  // A pool or a shared socket can call an adapter in the context of another user's request or run.
  if (arrival)
    frame = { scope: frame.scope?.arrival ? frame.scope.arrival.outer : frame.scope, switches: [], writers: undefined };
  if (!carried) return frame;
  let { switches } = frame;
  const depth = frame.scope?.depth ?? 0;
  for (const [name, value] of carried.switches) {
    switches = addSwitch(switches, {
      key: name,
      name,
      kind: 'switcher',
      value,
      depth,
      revocable: false,
      alive: true,
      site: undefined,
    });
  }
  return { ...frame, switches };
}

function copyAttributes(attributes: Record<string, unknown>): JsonObject {
  const copy = copyData(attributes) ?? null;
  return isRecord(copy) ? (copy as JsonObject) : { value: copy };
}

function attachSinks(scope: ScopeNode, { sinks, inherit }: ScopeOptions): void {
  if (inherit === false) {
    scope.inherits = scope.heardByRoot = false;
    scope.routes = [];
  }
  if (sinks) {
    scope.listed = routesFor('runScope', sinks);
    scope.routes = joinRoutes(scope.routes, scope.listed);
    for (const route of scope.listed) retain(route);
  }
  const { routes, level } = scope.audience;
  const unchanged = !sinks && scope.inherits && routes.length > 0 && (scope.ownLevel ?? level) === level;
  if (!unchanged) scope.refreshAudience();
}

function announce(scope: ScopeNode, parent: ScopeNode | undefined): void {
  const known = parent && scope.inherits ? audienceOf(parent).routes : undefined;
  if (scope.audience.routes.some(({ sink }) => sink.onScopeStart)) {
    scope.run(() => notify(scope, (sink, route) => sink.onScopeStart?.(scope, !known?.includes(route))));
  }
  if (scope.total !== undefined) announceProgress(scope);
}
