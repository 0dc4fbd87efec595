import type { IncomingMessage, ServerResponse } from 'node:http';
import { isThenable } from '../../core/base/checks.js';
import { getItem } from '../../core/context/values.js';
import { chooser } from '../choose.js';
import { watchExpressRoute } from './express-route.js';
import { loosen } from './loosen.js';
import { openNodeRequest, scopeOf } from './node-request.js';
import { REQUEST, type RequestScope, type RequestScopeOptions } from './request-scope.js';

export type { RequestScopeOptions } from './request-scope.js';

/**
 * Runs each request in a fresh scope. For node:http, Express and Connect; add it before other middleware.
 *
 * @example
 * app.use(scopeMiddleware({ level: (request) => (request.headers['x-user'] === 'ada' ? 'debug' : 'info') }));
 */
export function scopeMiddleware<Request extends IncomingMessage = IncomingMessage>(
  options: RequestScopeOptions<Request> = {},
): (request: Request, response: ServerResponse, next: () => unknown) => void {
  const choose = chooser('scopeMiddleware', options, ['serverTiming']);
  function open(request: Request, response: ServerResponse): RequestScope {
    loosen(request);
    loosen(response);
    return openNodeRequest(request, response, choose(request), watchExpressRoute(request));
  }
  return (request, response, next) => {
    // Mounted a second time, it only restores the scope that middleware before it may have lost.
    const opened = scopeOf(request) ?? open(request, response);
    const rethrow = (error: unknown): never => {
      opened.failure = { error };
      throw error;
    };
    try {
      const result = opened.scope.run(next);
      return isThenable(result) ? result.then(undefined, rethrow) : result;
    } catch (error) {
      return rethrow(error);
    }
  };
}

/** The request that the calling code works for, until its scope ends. */
export function currentRequest<Request extends IncomingMessage = IncomingMessage>(): Request | undefined {
  return getItem(REQUEST.node) as Request | undefined;
}

/**
 * Tells a request's scope of an error that the framework caught. If the response has a status of 500 or
 * above, or is cut off, the failure message holds the first such error. It does nothing without a scope.
 *
 * @example
 * app.use((error, request, response, next) => {
 *   recordError(request, error);
 *   next(error);
 * });
 */
export function recordError(request: IncomingMessage | undefined, error: unknown): void {
  const opened = request && scopeOf(request);
  if (opened && !isHangUp(request, error)) opened.failure ??= { error };
}

/** Koa reports the socket's error when a client leaves, which cancels the work and is no failure of it. */
function isHangUp({ socket }: IncomingMessage, error: unknown): boolean {
  return error === socket?.errored && /^(ECONNRESET|EPIPE|HPE_)/.test((error as NodeJS.ErrnoException)?.code ?? '');
}
