import { truncate } from '../base/text.js';
import { beginUserWork, isolate, outsideUserWork } from '../context/ancestry.js';
import { currentFrame } from '../context/store.js';
import { addSwitch } from '../context/switch-list.js';
import { type SpanStart, startSpan, type Traced } from '../context/trace.js';
import { type Frame, Isolation, type Route, type ScopeState } from '../contract.js';
import { copyAttributes } from '../message/attributes.js';
import { MAX_NAME } from '../message/copy.js';
import { addNames, audienceOf, chooseAudience, chooseLevel, leaveRoutes } from '../sink/audience.js';
import { notify } from '../sink/deliver.js';
import { retain } from '../sink/flush.js';
import { runIdAmong } from '../sink/hints.js';
import { otherRuns } from '../sink/other-runs.js';
import { routesFor } from '../sink/route.js';
import type { Level } from '../types/levels.js';
import { follow } from './cancellation.js';
import { type Carried, readCarrier } from './carrier.js';
import { skipEndedAncestors } from './ended-ancestors.js';
import { ScopeObject } from './object.js';
import type { ScopeOptions } from './options.js';
import { announceProgress, planProgress } from './progress.js';

/** What only adapters can ask for. */
export interface Placement {
  /** Work that arrives from outside: it starts with no switches, and never nests in other such work. */
  readonly incoming?: boolean;
  /** The switches that scopes above it hold do not count in it. */
  readonly ownSwitches?: boolean;
  /** A level that yields to a rule, as a carrier's does. */
  readonly level?: Level | undefined;
  /** Rules for these names count too. */
  readonly otherNames?: readonly string[] | undefined;
  readonly span?: SpanStart;
  /** Stands for a scope that runs, and has its span, in another thread. */
  readonly mirror?: { readonly id: string; readonly startTime: number; readonly traced: Traced };
}

// Unique across processes, but no secret: ids only tell scopes apart.
const ID_PREFIX = Math.random().toString(36).slice(2, 12).padEnd(10, '0');
const DIGITS = '0123456789abcdefghijklmnopqrstuvwxyz';
let count = 0;
let idStart = ID_PREFIX;

/** The prefix and a count in base 36. `toString` is slow in that base, so the last digit is looked up. */
function nextId(): string {
  const last = count % 36;
  if (last === 0 && count > 0) idStart = ID_PREFIX + (count / 36).toString(36);
  count++;
  return idStart + DIGITS[last];
}

const NO_SWITCHES: Frame['switches'] = [];

/** Starts a scope under the current one, from options that `readOptions` has checked. */
export function openScope(options: ScopeOptions, placement?: Placement): ScopeState {
  const carried = options.carrier === undefined ? undefined : readCarrier(options.carrier);
  const incoming = placement?.incoming === true;
  const outer = outerFrame(carried, incoming);
  const parent = outer.scope;
  const name = truncate(options.name ?? 'scope', MAX_NAME);
  const attributes = options.attributes && copyAttributes(options.attributes);
  const spanStart = carried?.ids ? { ...placement?.span, remote: { ids: carried.ids } } : placement?.span;
  const traced = placement?.mirror?.traced ?? startSpan(name, attributes, parent?.spanContext, spanStart);
  const id = placement?.mirror?.id ?? nextId();
  const identity = {
    ref: { id, name, parentId: carried?.scopeId ?? parent?.id },
    attributes: attributes ? Object.freeze({ ...parent?.attributes, ...attributes }) : parent?.attributes,
    independent: incoming || (options.independent ?? carried !== undefined),
    startTime: placement?.mirror?.startTime ?? Date.now(),
  };
  const scope: ScopeState = new ScopeObject(identity, traced, outer);

  const listed = options.sinks && routesFor('runScope', options.sinks);
  if (scope.independent)
    isolate(scope, incoming || placement?.ownSwitches ? Isolation.incoming : Isolation.independent);
  const left = listed && otherRuns(scope, listed);
  if (left?.length) leaveRoutes(scope, left);
  chooseLevel(scope, options.level, carried?.level ?? placement?.level);
  if (placement?.otherNames) addNames(scope, placement.otherNames);
  chooseAudience(scope, listed, options.inherit !== false);
  if (listed) for (const route of listed) retain(route);
  if (incoming || (listed && runIdAmong(listed))) beginUserWork(scope);
  // Through a weight, its progress would still move the run that it left.
  planProgress(scope, options.total, left?.length ? 0 : options.weight);
  skipEndedAncestors(scope);
  if (options.signal) follow(scope, options.signal);
  if (scope.audience.routes.some(hearsStarts)) announceStart(scope, parent);
  if (scope.total !== undefined) announceProgress(scope);
  return scope;
}

function outerFrame(carried: Carried | undefined, incoming: boolean): Frame {
  let frame = currentFrame();
  // A pool or a shared socket can call an adapter in the context of another user's request or run.
  if (incoming) frame = { scope: outsideUserWork(frame.scope), switches: NO_SWITCHES, writers: undefined };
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

function hearsStarts({ sink }: Route): boolean {
  return Boolean(sink.onScopeStart);
}

function announceStart(scope: ScopeState, parent: ScopeState | undefined): void {
  const known = parent && scope.inherits ? audienceOf(parent).routes : undefined;
  scope.run(() => notify(scope, (sink, route) => sink.onScopeStart?.(scope, !known?.includes(route))));
}
