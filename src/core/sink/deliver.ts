import { Tally } from '../context/problems.js';
import { shared, storage } from '../context/store.js';
import type { Audience, Frame, Route, ScopeState } from '../contract.js';
import type { Message } from '../types/message.js';
import type { SinkObject } from '../types/sink.js';
import { audienceOf } from './audience.js';
import { flushSoon } from './flush.js';

const MAX_BACKLOG = 10_000;

const echoes = new Tally(
  'dropped',
  (count) => `${count} message(s) pushed from inside sinks were dropped to end a loop`,
);

export function deliver(message: Message, rank: number, scope: ScopeState | undefined, audience: Audience): void {
  if (shared.writing > 0) defer(() => writeAll(message, rank, scope, audience));
  else writeAll(message, rank, scope, audience);
}

/**
 * A message that a sink pushed goes to the other sinks. What those push in answer is dropped:
 * two sinks could keep each other busy for ever.
 */
export function deliverFromSink(message: Message, rank: number, scope: ScopeState | undefined, frame: Frame): void {
  const [writer, ...others] = frame.writers ?? [];
  const audience = audienceOf(scope);
  const ranks = audience.ranks.map((wanted, index) => (audience.routes[index] === writer ? Number.NaN : wanted));
  if (others.length > 0 || !ranks.some((wanted) => rank >= wanted)) echoes.add(1);
  else deliver(message, rank, scope, { ...audience, ranks });
}

function writeAll(message: Message, rank: number, scope: ScopeState | undefined, { routes, ranks }: Audience): void {
  for (let index = 0; index < routes.length; index++) {
    if (!(rank >= (ranks[index] as number))) continue;
    const route = routes[index] as Route;
    if (route.trusted) {
      // What route.call does, without a closure for each message.
      try {
        route.sink.write(message, scope);
      } catch (error) {
        route.fail(error);
      }
    } else writeGuarded(route, message, scope);
  }
  if (shared.backlog.length > 0) drainBacklog();
}

function writeGuarded(route: Route, message: Message, scope: ScopeState | undefined): void {
  route.call((sink) => sink.write(message, scope));
  if (message.late && scope) flushSoon(route, scope);
}

/** Calls a hook on every sink that hears the scope. */
export function notify(scope: ScopeState, hook: (sink: SinkObject, route: Route) => unknown): void {
  // A sink that opens a scope in a hook must not be called again for that scope.
  if (scope.frame.writers) return;
  for (const route of audienceOf(scope).routes) route.call((sink) => hook(sink, route));
  if (shared.backlog.length > 0) drainBacklog();
}

let tellingState = false;

/** `notify` for a hook that few sinks have. What such a hook changes in turn is not told, or there would be no end. */
export function notifyOfState(scope: ScopeState, name: keyof SinkObject, hook: (sink: SinkObject) => unknown): void {
  if (tellingState || scope.frame.writers) return;
  tellingState = true;
  for (const route of audienceOf(scope).routes) if (route.sink[name]) route.call(hook);
  tellingState = false;
  if (shared.backlog.length > 0) drainBacklog();
}

/** Waits for the message in hand to reach its remaining sinks, so that all sinks see one order. */
function defer(write: () => void): void {
  if (shared.backlog.length >= MAX_BACKLOG) return echoes.add(1);
  const frame = storage.getStore();
  // A flush hook has no delivery after it to drain the backlog.
  if (shared.backlog.push(() => storage.run(frame, write)) === 1) queueMicrotask(drainBacklog);
}

function drainBacklog(): void {
  if (shared.writing > 0) return;
  for (const write of shared.backlog.splice(0)) write();
}

/** Marks output that a sink writes outside its hooks, so that a captured logger does not hand it back. */
export function asSink(write: () => void): void {
  shared.writing++;
  try {
    write();
  } finally {
    shared.writing--;
  }
}
