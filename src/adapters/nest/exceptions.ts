import type { ServerResponse } from 'node:http';
import { ExceptionsHandler } from '@nestjs/core/exceptions/exceptions-handler.js';
import { failureListeners } from '../../core/scope/failures.js';
import { type NodeRequest, scopeOf } from '../http/node-request.js';
import { expectRepeat, expectRepeatOfStep } from './repeats.js';

let watching = false;

/**
 * Every exception of an HTTP request passes through this method on its way to a filter. Nest has no
 * public place to see them all: an interceptor misses guards and middleware, and only one filter runs.
 */
export function watchExceptions(): void {
  if (watching) return;
  watching = true;
  failureListeners.add(expectRepeatOfStep);
  const { next } = ExceptionsHandler.prototype;
  ExceptionsHandler.prototype.next = function (error, host): unknown {
    const [request, response] = host.getArgs() as [(NodeRequest & { raw?: NodeRequest })?, ServerResponse?];
    const opened = request && (scopeOf(request) ?? (request.raw && scopeOf(request.raw)));
    if (!opened) return next.call(this, error, host);
    // A second exception is a filter's own, and must not hide the one that it was given.
    opened.failure ??= { error };
    const { scope, failure } = opened;
    expectRepeat(scope, failure.error, () => !scope.outcome && (response?.statusCode ?? 0) >= 500);
    return next.call(this, error, host);
  };
}
