import type { IncomingMessage, ServerResponse } from 'node:http';
import { isThenable } from '../../core/base/checks.js';
import { getItem } from '../../core/context/values.js';
import { chooser } from '../choose.js';
import { openNodeRequest, scopeOf } from './node-request.js';
import { REQUEST, type RequestScopeOptions } from './request-scope.js';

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
  return (request, response, next) => {
    // Mounted a second time, it only restores the scope that middleware before it may have lost.
    const opened = scopeOf(request) ?? openNodeRequest(request, response, choose(request));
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
