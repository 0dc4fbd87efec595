import { setMaxListeners } from 'node:events';
import type { ScopeNode } from './scope-node.js';
import { Wall } from './wall.js';

// An AbortController costs more than the rest of a scope, so one is made only when code asks for the
// signal. Until then a scope is not linked to its parent, and learns of a cancellation by looking up.

function cancellerOf(scope: ScopeNode): ScopeNode | undefined {
  return scope.wall < Wall.signal ? scope.up : undefined;
}

export function cancellationOf(scope: ScopeNode): { reason: unknown } | undefined {
  for (let node: ScopeNode | undefined = scope; node; node = cancellerOf(node)) {
    if (node.cancellation) return node.cancellation;
  }
  return undefined;
}

export function newController(): AbortController {
  const controller = new AbortController();
  // Any number of parallel steps may listen to one scope's signal.
  setMaxListeners(0, controller.signal);
  return controller;
}

export function signalOf(scope: ScopeNode): AbortSignal {
  const cancellation = cancellationOf(scope);
  if (scope.outcome && !cancellation) {
    // An ended scope is linked to nothing, so late code borrows the signal of the scope above.
    const above = cancellerOf(scope);
    if (above) return signalOf(above);
  }
  if (!scope.controller) {
    scope.controller = newController();
    if (!cancellation && !scope.outcome) link(scope);
  }
  if (cancellation) scope.controller.abort(cancellation.reason);
  return scope.controller.signal;
}

function link(scope: ScopeNode): void {
  for (let node = scope, above = cancellerOf(node); above; node = above, above = cancellerOf(node)) {
    above.dependents ??= new Set();
    if (above.dependents.has(node)) return;
    above.dependents.add(node);
  }
}

/** Lets go of an ended scope, once no running scope below it needs it as a path to the ones above. */
export function unlink(scope: ScopeNode): void {
  let node: ScopeNode | undefined = scope;
  while (node?.outcome && !node.dependents?.size && node.up?.dependents?.delete(node)) node = node.up;
}

export function cancel(scope: ScopeNode, reason: unknown): void {
  if (scope.outcome || cancellationOf(scope)) return;
  const cancellation = { reason: reason ?? new DOMException('The scope was cancelled', 'AbortError') };
  scope.cancellation = cancellation;
  const reached = [scope];
  for (const node of reached) {
    for (const dependent of node.dependents ?? []) reached.push(dependent);
    // Listeners run in their own scope, not in that of whoever cancelled it.
    if (node.controller) node.run(() => node.controller?.abort(cancellation.reason));
  }
}

const followers = new WeakMap<AbortSignal, Set<ScopeNode>>();

/**
 * Cancels the scope when an outside signal aborts, and returns the undoing. All scopes on a signal
 * share one listener, since Node warns from the eleventh on.
 */
export function follow(scope: ScopeNode, signal: AbortSignal): () => void {
  const scopes = followers.get(signal) ?? new Set();
  if (!followers.has(signal)) {
    followers.set(signal, scopes);
    signal.addEventListener('abort', cancelFollowers, { once: true });
  }
  scopes.add(scope);
  if (signal.aborted) cancel(scope, signal.reason);
  return () => {
    scopes.delete(scope);
    if (scopes.size > 0) return;
    followers.delete(signal);
    signal.removeEventListener('abort', cancelFollowers);
  };
}

function cancelFollowers(this: AbortSignal): void {
  for (const scope of followers.get(this) ?? []) cancel(scope, this.reason);
}

/** Whether an error is the echo of a cancellation, and not a fault of its own. */
export function isAbort(error: unknown, reason: unknown): boolean {
  try {
    const { name, cause } = Object(error) as Error;
    return error === reason || cause === reason || name === 'AbortError';
  } catch {
    return false;
  }
}
