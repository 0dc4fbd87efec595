import type { ScopeState } from '../../core/contract.js';
import { audienceOf } from '../../core/sink/audience.js';
import { hasLogFor } from '../heard.js';

// Nest logs the errors that it catches. Those that a scope's failure message holds would appear twice.

const ofRequests = new WeakMap<ScopeState, { error: unknown; willFail: () => boolean }>();
const ofJobs = new WeakSet<object>();

/** The contexts in which Nest logs for cron jobs, HTTP and GraphQL, microservices, and gateways. */
const CATCHERS = new Set<unknown>(['Scheduler', 'ExceptionsHandler', 'RpcExceptionsHandler', 'WsExceptionsHandler']);

/** `willFail` is asked when Nest logs, which is after it has chosen the status. */
export function expectRepeat(scope: ScopeState, error: unknown, willFail: () => boolean): void {
  ofRequests.set(scope, { error, willFail });
}

export function expectRepeatOfJob(error: unknown): void {
  if (Object(error) === error) ofJobs.add(error as object);
}

/** A sink that only the step has, such as a collector, is no stand-in for the app's log. */
export function expectRepeatOfStep(scope: ScopeState, error: unknown): void {
  if (scope.inherits && audienceOf(scope).logLevel !== 'fatal' && hasLogFor(scope.up, 'error'))
    expectRepeatOfJob(error);
}

export function isRepeatOfJob(context: unknown, logged: unknown): boolean {
  return CATCHERS.has(context) && ofJobs.delete(logged as object);
}

export function isRepeat(scope: ScopeState, context: unknown, logged: unknown): boolean {
  const expected = context === 'ExceptionsHandler' ? ofRequests.get(scope) : undefined;
  if (!expected?.willFail()) return false;
  // Nest 10 logs the message and the stack in place of the error.
  return logged === expected.error || (expected.error instanceof Error && logged === expected.error.message);
}
