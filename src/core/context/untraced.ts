import type { Context } from '@opentelemetry/api';
import { isThenable } from '../base/checks.js';
import { runnerFor } from './bind.js';
import { ROOT_CONTEXT, registry } from './otel-api.js';

/** The key that OpenTelemetry's `suppressTracing` sets. */
export const SUPPRESS_TRACING: symbol = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');

function quietContext(state: { quiet: boolean }, inner: Context): Context {
  return {
    getValue: (key) => (key === SUPPRESS_TRACING && state.quiet) || inner.getValue(key),
    setValue: (key, value) => quietContext(state, inner.setValue(key, value)),
    deleteValue: (key) => quietContext(state, inner.deleteValue(key)),
  };
}

/**
 * `detach` for our own traffic, of which instrumentation then makes no spans. If `fn` returns a promise, that ends when
 * the promise settles: a connection that it opened in the app's pool keeps this context, and goes on to serve the app.
 */
export function untraced<T>(fn: () => T): T {
  const state = { quiet: true };
  const result = runnerFor(undefined, quietContext(state, ROOT_CONTEXT))(fn);
  const end = (): void => {
    state.quiet = false;
  };
  if (registry() && isThenable(result)) result.then(end, end);
  return result;
}
