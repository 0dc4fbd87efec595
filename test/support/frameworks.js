import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createAdaptorServer } from '@hono/node-server';
import connect from 'connect';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { Hono } from 'hono';
import * as fastify from 'scopebus/fastify';
import * as hono from 'scopebus/hono';
import * as http from 'scopebus/http';

// One app on every framework. `before` runs as middleware. `handle({ path, body, upload })` returns
// JSON, or an async iterable to stream. An option that is a function gets `header(name)`.

const adapt = (options, headerOf) =>
  Object.fromEntries(
    Object.entries(options).map(([key, value]) => [
      key,
      typeof value === 'function' ? (request) => value(headerOf(request)) : value,
    ]),
  );
const nodeHeader = (request) => (name) => request?.headers[name];
const honoHeader = (request) => (name) => request?.header(name);
const isJson = (request) => request.headers['content-type'] === 'application/json';

async function respond(handle, request, response, body) {
  const result = await handle({ path: request.url, body, upload: request });
  if (result[Symbol.asyncIterator]) await pipeline(result, response).catch(() => {});
  else response.end(JSON.stringify(result));
}

function onConnect(makeApp, parser) {
  return {
    header: (name) => nodeHeader(http.currentRequest())(name),
    create({ options, before, handle }) {
      const app = makeApp();
      app.use(http.scopeMiddleware(adapt(options, nodeHeader)));
      app.use((_request, _response, next) => before().then(() => next()));
      app.use(parser());
      app.use((request, response, next) => respond(handle, request, response, request.body).catch(next));
      app.use((_error, _request, response, _next) => response.writeHead(500).end());
      return createServer(app);
    },
  };
}

export const FRAMEWORKS = {
  'node:http': {
    header: (name) => nodeHeader(http.currentRequest())(name),
    create({ options, before, handle }) {
      const inScope = http.scopeMiddleware(adapt(options, nodeHeader));
      return createServer((request, response) =>
        inScope(request, response, async () => {
          await before();
          await respond(handle, request, response, isJson(request) ? await json(request) : undefined);
        }).catch(() => response.writeHead(500).end()),
      );
    },
  },
  'Express 4': onConnect(express4, express4.json),
  'Express 5': onConnect(express5, express5.json),
  Connect: onConnect(connect, express5.json),
  Fastify: {
    header: (name) => nodeHeader(fastify.currentRequest())(name),
    async create({ options, before, handle }) {
      const app = Fastify();
      app.register(fastify.scopePlugin, adapt(options, nodeHeader));
      app.addHook('onRequest', async () => void (await before()));
      app.addContentTypeParser('*', (_request, _payload, done) => done(null));
      app.all('/:page', async (request) => {
        const result = await handle({ path: request.url, body: request.body, upload: request.raw });
        return result[Symbol.asyncIterator] ? Readable.from(result) : result;
      });
      await app.ready();
      return app.server;
    },
  },
  Hono: {
    header: (name) => honoHeader(hono.currentRequest())(name),
    create({ options, before, handle }) {
      const app = new Hono();
      app.use(hono.scopeMiddleware(adapt(options, (context) => honoHeader(context.req))));
      app.use((_context, next) => before().then(next));
      app.onError((_error, context) => context.text('', 500));
      app.all('/:page', async (context) => {
        const upload = context.env.incoming;
        const result = await handle({
          path: context.req.path,
          body: isJson(upload) ? await context.req.json() : undefined,
          upload,
        });
        return result[Symbol.asyncIterator] ? context.body(ReadableStream.from(result)) : context.json(result);
      });
      return createAdaptorServer({ fetch: app.fetch });
    },
  },
};
