import { type Route, type ScopeState, SINK_HINTS, type SinkHints } from '../contract.js';
import type { Scope } from '../types/scope.js';
import type { Sink, SinkObject } from '../types/sink.js';

export function withHints<T extends SinkObject>(hints: SinkHints, sink: T): T {
  return Object.defineProperty(sink, SINK_HINTS, { value: hints });
}

export function hintsOf(sink: Sink): SinkHints {
  return (sink as { [SINK_HINTS]?: SinkHints })[SINK_HINTS] ?? {};
}

/** The innermost run that these sinks publish to. */
export function runIdAmong(routes: readonly Route[]): string | undefined {
  return routes.findLast(({ traits }) => traits.runId)?.traits.runId;
}

/** The facts of the request that a scope stands for, while it ends. */
export function requestOf(scope: Scope): ScopeState['request'] {
  return (scope as ScopeState).request;
}
