import type { IncomingMessage } from 'node:http';
import { getItem } from '../../core/context/values.js';
import { REQUEST } from '../http/request-scope.js';

export { ScopeModule, type ScopeModuleOptions } from './module.js';
export { Scoped, type ScopedDecorator, type ScopedOptions } from './scoped.js';

/**
 * What `@Req()` gives for the request that the calling code works for, until its scope ends.
 * In middleware on Fastify it is Node's request, as the middleware's own argument is.
 *
 * @example
 * const tenant = currentRequest()?.headers['x-tenant'];
 */
export function currentRequest<Request = IncomingMessage>(): Request | undefined {
  return (getItem(REQUEST.fastify) ?? getItem(REQUEST.node)) as Request | undefined;
}
