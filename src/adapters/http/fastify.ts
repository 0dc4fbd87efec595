import type { FastifyPluginCallback, FastifyRequest } from 'fastify';
import { tooOld } from '../../core/base/versions.js';
import { getItem } from '../../core/context/values.js';
import { chooser } from '../choose.js';
import { openNodeRequest, scopeOf } from './node-request.js';
import { REQUEST, type RequestScopeOptions, setRouteFinder } from './request-scope.js';

export type { RequestScopeOptions };

const plugin: FastifyPluginCallback<RequestScopeOptions<FastifyRequest>> = (app, options, ready) => {
  try {
    // Fastify 2 tells no version. It has no `reply.raw`, and this method went with it.
    if (app.version === undefined && 'setSchemaCompiler' in app)
      throw tooOld('scopePlugin', 'fastify', '3', 'version 2 or earlier');
    const choose = chooser('scopePlugin', options, ['serverTiming']);
    // With a callback, not async: Fastify then runs the rest of the request from inside the scope.
    app.addHook('onRequest', (request, reply, next) => {
      const route = (): string | undefined => routeOf(request);
      const opened = scopeOf(request.raw) ?? openNodeRequest(request.raw, reply.raw, choose(request), route);
      opened.offer(REQUEST.fastify, request);
      setRouteFinder(opened, route);
      opened.scope.run(next);
    });
    app.addHook('onError', (request, _reply, error, next) => {
      const opened = scopeOf(request.raw);
      if (opened) opened.failure = { error };
      next();
    });
  } catch (error) {
    return ready(error as Error);
  }
  ready();
};

/** `routeOptions` came during version 4, and `routerPath` went in 5. */
function routeOf(request: FastifyRequest): string | undefined {
  const { routeOptions } = request;
  return routeOptions ? routeOptions.url : (request as { routerPath?: string }).routerPath;
}

/**
 * Runs each request in a fresh scope. Register it before other plugins.
 *
 * @example
 * await app.register(scopePlugin, { attributes: (request) => ({ requestId: request.id }) });
 */
export const scopePlugin: FastifyPluginCallback<RequestScopeOptions<FastifyRequest>> = Object.assign(plugin, {
  // Fastify's documented way to give a plugin's hooks to the whole app.
  [Symbol.for('skip-override')]: true,
  [Symbol.for('fastify.display-name')]: 'scopebus',
});

/** The request that the calling code works for, until its scope ends. */
export function currentRequest(): FastifyRequest | undefined {
  return getItem(REQUEST.fastify) as FastifyRequest | undefined;
}
