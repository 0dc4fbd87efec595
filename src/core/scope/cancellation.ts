import { parentForSignal } from '../context/ancestry.js';
import type { CancellationFields, ScopeState } from '../contract.js';
import { runtime } from '../runtime.js';

type WithCancellation = ScopeState & CancellationFields;

// An AbortController costs more than the rest of a scope, so one is made only when code asks for the
// signal. Until then a scope is not linked to its parent, and learns of a cancellation by looking up.

/** A look-up stops at scopes this far apart, which are linked for the purpose. Ending a deep chain is then linear. */
const CHECKPOINT_SPACING = 128;

export function cancellationOf(scope: ScopeState): { reason: unknown } | undefined {
  let unlinked: WithCancellation[] | undefined;
  for (let node: ScopeState | undefined = scope; node; node = parentForSignal(node)) {
    if (node.cancellation) return node.cancellation;
    if (node.depth % CHECKPOINT_SPACING !== 0 || node.outcome) continue;
    if (node.controller?.signal.aborted === false) break;
    unlinked ??= [];
    unlinked.push(node);
  }
  if (!unlinked) return undefined;
  for (const checkpoint of unlinked) {
    checkpoint.controller ??= newController();
    link(checkpoint);
  }
  return undefined;
}

export function newController(): AbortController {
  const controller = new AbortController();
  // Any number of parallel steps may listen to one scope's signal.
  runtime.allowManyListeners(controller.signal);
  return controller;
}

export function signalOf(scope: WithCancellation): AbortSignal {
  const cancellation = cancellationOf(scope);
  if (scope.outcome && !cancellation) {
    // An ended scope is linked to nothing, so late code borrows the signal of the scope above.
    const above = parentForSignal(scope);
    if (above) return signalOf(above);
  }
  if (!scope.controller) {
    scope.controller = newController();
    if (!cancellation && !scope.outcome) link(scope);
  }
  if (cancellation) scope.controller.abort(cancellation.reason);
  return scope.controller.signal;
}

function link(scope: ScopeState): void {
  for (let node = scope; ; ) {
    const above: WithCancellation | undefined = parentForSignal(node);
    if (!above || above.dependents?.has(node)) return;
    above.dependents ??= new Set();
    above.dependents.add(node);
    node = above;
  }
}

/** Lets go of an ended scope, once no running scope below it needs it as a path to the ones above. */
export function releaseSignal(scope: ScopeState): void {
  scope.unfollow?.();
  let node: ScopeState | undefined = scope;
  while (node?.outcome && !node.dependents?.size && node.up?.dependents?.delete(node)) node = node.up;
}

export function cancel(scope: WithCancellation, reason: unknown): void {
  if (scope.outcome || cancellationOf(scope)) return;
  const cancellation = { reason: reason ?? new DOMException('The scope was cancelled', 'AbortError') };
  scope.cancellation = cancellation;
  const reached: ScopeState[] = [scope];
  for (const node of reached) {
    for (const dependent of node.dependents ?? []) reached.push(dependent);
    // Listeners run in their own scope, not in that of whoever cancelled it.
    if (node.controller) node.run(() => node.controller?.abort(cancellation.reason));
  }
}

export function adoptCancellation(scope: WithCancellation, ended: ScopeState): void {
  if (parentForSignal(scope)) scope.cancellation ??= ended.cancellation;
}

const followers = new WeakMap<AbortSignal, Set<ScopeState>>();

/**
 * Cancels the scope when an outside signal aborts. All scopes on a signal
 * share one listener, since Node warns from the eleventh on.
 */
export function follow(scope: WithCancellation, signal: AbortSignal): void {
  const scopes = followers.get(signal) ?? new Set();
  if (!followers.has(signal)) {
    followers.set(signal, scopes);
    signal.addEventListener('abort', cancelFollowers, { once: true });
  }
  scopes.add(scope);
  if (signal.aborted) cancel(scope, signal.reason);
  scope.unfollow = () => {
    scopes.delete(scope);
    if (scopes.size > 0) return;
    followers.delete(signal);
    signal.removeEventListener('abort', cancelFollowers);
  };
}

function cancelFollowers(this: AbortSignal): void {
  for (const scope of followers.get(this) ?? []) cancel(scope, this.reason);
}
