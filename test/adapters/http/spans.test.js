import { createRequire } from 'node:module';
import { context, SamplingDecision, SpanKind, trace } from '@opentelemetry/api';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { NodeSDK } from '@opentelemetry/sdk-node';
import express5 from 'express';
import express4 from 'express4';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { runScope, runScopeSync } from 'scopebus';
import { scopePlugin } from 'scopebus/fastify';
import * as hono from 'scopebus/hono';
import { scopeMiddleware } from 'scopebus/http';
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { FRAMEWORKS } from '../../support/frameworks.js';
import { listen } from '../../support/net.js';

const require = createRequire(import.meta.url);
const { createServer, request } = require('node:http');

vi.stubEnv('OTEL_METRICS_EXPORTER', 'none').stubEnv('OTEL_LOGS_EXPORTER', 'none');
const finished = [];
const sampled = [];
const sampler = {
  shouldSample(_context, _id, name, _kind, attributes) {
    sampled.push({ name, attributes: { ...attributes } });
    return { decision: SamplingDecision.RECORD_AND_SAMPLED };
  },
};
const sdk = new NodeSDK({
  autoDetectResources: false,
  sampler,
  spanProcessors: [{ onStart() {}, onEnd: (span) => finished.push(span), async forceFlush() {}, async shutdown() {} }],
});
sdk.start();
const instrumentation = new HttpInstrumentation({
  ignoreIncomingRequestHook: ({ url }) => url === '/health',
  ignoreOutgoingRequestHook: () => true,
});
// It patches the module when that is next required.
require('node:http');
instrumentation.disable();
afterAll(async () => {
  await sdk.shutdown();
  trace.disable();
  context.disable();
  vi.unstubAllEnvs();
});
beforeEach(() => {
  finished.length = 0;
  sampled.length = 0;
});

const send = (port, path, options) =>
  new Promise((resolve, reject) =>
    request({ host: '127.0.0.1', port, path, ...options }, (response) => response.resume().on('end', resolve))
      .on('error', reject)
      .end(),
  );

async function spans(count = 1) {
  await expect.poll(() => finished.length, { interval: 2, timeout: 3000 }).toBe(count);
  return [...finished];
}

async function expectRoute(route) {
  const [{ name, attributes }] = await spans();
  expect([name, attributes['http.route']]).toEqual([route ? `GET ${route}` : 'GET', route]);
}

describe.for([
  ['Express 4', express4],
  ['Express 5', express5],
])('%s', ([, express]) => {
  const ok = (_request, response) => response.end();
  const orders = () =>
    express
      .Router()
      .get('/', ok)
      .get('/orders/:id', ok)
      .get('/broken', () => null.x);
  function shop(app) {
    const shared = orders();
    app.get('/top/:id', ok);
    app.use('/users/me', express.Router().get('/settings', ok));
    app.use('/users/:user', shared);
    app.use(['/a.b', '/teams/:team/'], shared);
    app.use('/orgs/:org', express.Router().use(express.Router().use('/repos/:repo', orders())));
    app.use('/v:version/x', orders());
    app.use('/range/:from-:to', orders());
    app.use(/^\/id\d+/, orders());
    const wrapped = orders();
    app.use('/wrapped/:id', (...args) => wrapped(...args));
    app.use('/apps/:other', express());
    app.use('/apps/admin', express().use('/:tenant', express().use(orders())));
    app.use('/inner', express.Router().use('/:id', express().use(orders())));
    return app.use((_error, _request, response, _next) => response.status(500).end());
  }

  test.for([
    ['/top/1', '/top/:id'],
    ['/users/ada/orders/7', '/users/:user/orders/:id'],
    ['/USERS/users/orders/7', '/users/:user/orders/:id'],
    ['/users/me/orders/7', '/users/:user/orders/:id'],
    ['/users/me/settings', '/users/me/settings'],
    ['/users/a%20b/', '/users/:user'],
    ['/users/ada/broken', '/users/:user/broken'],
    ['/a.b/orders/7', '/a.b/orders/:id'],
    ['/teams/red/orders/7', '/teams/:team/orders/:id'],
    ['/orgs/1/repos/1/broken', '/orgs/:org/repos/:repo/broken'],
    ['/v2/x/orders/7', '/v:version/x/orders/:id'],
    ['/range/1-2', '/range/:from-:to'],
    ['/apps/admin/acme/broken', '/apps/admin/:tenant/broken'],
    ['/inner/1/orders/7', '/inner/:id/orders/:id'],
    ['/id42/orders/7', undefined],
    ['/wrapped/1/orders/7', undefined],
    ['/users/ada/missing', undefined],
  ])('%s has the route %s', async ([path, route]) => {
    await send(await listen(createServer(shop(express().use(scopeMiddleware())))), path);
    await expectRoute(route);
  });

  test('the middleware may stand outside the app, or on a route, and `request.route` stays as it was', async () => {
    const app = shop(express());
    const inScope = scopeMiddleware();
    await send(await listen(createServer((req, res) => inScope(req, res, () => app(req, res)))), '/users/ada/broken');
    await expectRoute('/users/:user/broken');
    finished.length = 0;
    let seen;
    const router = express.Router().get('/:id', inScope, (req, res) => {
      seen = { ...req }.route.path;
      res.end();
    });
    await send(await listen(createServer(express().use('/late/:x', router))), '/late/1/2');
    await expectRoute('/late/:x/:id');
    expect(seen).toBe('/:id');
  });
});

test.for([
  ['/shop/items/1', '/shop/items/:id'],
  ['/shop/any/1', '/shop/any/:id'],
  ['/shop/locked/1', '/shop/locked/:id'],
  ['/shop/next/1', '/shop/next/:id'],
  ['/shop/sub/1/broken', '/shop/sub/:id/broken'],
  ['/files/a/b', '/files/*'],
  ['/shop/missing', undefined],
  ['/missing', undefined],
])('in Hono, %s has the route %s', async ([path, route]) => {
  const ok = (c) => c.text('ok');
  const app = new Hono()
    .use(hono.scopeMiddleware())
    .use('/shop/*', (_c, next) => next())
    .get('/shop/*', (_c, next) => next())
    .use('/shop/locked/*', (c, _next) => c.text('no', 401))
    .get('/shop/items/:id', ok)
    .get('/shop/items/*', ok)
    .all('/shop/any/:id', ok)
    .get('/shop/locked/:id', ok)
    .get('/shop/next/:id', (c, _next) => ok(c))
    .get('/files/*', (c, _next) => ok(c))
    .route(
      '/shop/sub/:id',
      new Hono().onError((_error, c) => c.text('', 500)).get('/broken', () => null.x),
    );
  await (await app.request(path)).text();
  await expectRoute(route);
});

test("Fastify's route is there for the sampler", async () => {
  const app = Fastify();
  await app.register(scopePlugin);
  await app.get('/users/:id', () => 'ok').inject('/users/1');
  await expectRoute('/users/:id');
  expect(sampled).toMatchObject([{ name: 'GET /users/:id', attributes: { 'http.route': '/users/:id' } }]);
});

describe.for(Object.keys(FRAMEWORKS))('on %s', (name) => {
  const start = async (handle) =>
    listen(await FRAMEWORKS[name].create({ options: {}, before: async () => {}, handle }));

  test('a server span follows the conventions from its start, and has no query string', async () => {
    const port = await start(() => null.x);
    await send(port, '/page?token=hunter2', { headers: { 'user-agent': 'probe' } });
    const [{ kind, attributes, status }] = await spans();
    expect(sampled[0].attributes).toMatchObject({
      'http.request.method': 'GET',
      'url.path': '/page',
      'url.scheme': 'http',
      'server.address': '127.0.0.1',
      'server.port': port,
      'client.address': '127.0.0.1',
      'network.protocol.version': '1.1',
      'user_agent.original': 'probe',
    });
    expect([kind, status.code, attributes['http.response.status_code'], attributes['error.type']]).toEqual([
      SpanKind.SERVER,
      2,
      500,
      '500',
    ]);
    expect(JSON.stringify(attributes)).not.toContain('hunter2');
  });

  test('a request that the instrumentation ignores has no spans, and another gives it the route', async () => {
    instrumentation.enable();
    onTestFinished(() => instrumentation.disable());
    const port = await start(() => runScope('step', () => ({})));
    await send(port, '/health', {
      headers: { traceparent: '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01' },
    });
    await send(port, '/page');
    const servers = (await spans(3)).filter(({ kind }) => kind === SpanKind.SERVER);
    expect(servers.map((span) => span.name)).toEqual([['Fastify', 'Hono'].includes(name) ? 'GET /:page' : 'GET']);
    expect(sampled).toHaveLength(3);
  });
});

test.for(['http://ada:hunter2@shop.test/page?a=1', '/page#hunter2', '/page;session=hunter2'])(
  '%s gives only its path',
  async (path) => {
    const inScope = scopeMiddleware();
    await send(await listen(createServer((req, res) => inScope(req, res, () => res.end()))), path, { method: 'PURGE' });
    const [{ name, attributes }] = await spans();
    expect([name, attributes]).toMatchObject([
      'HTTP',
      { 'url.path': '/page', 'http.request.method': '_OTHER', 'http.request.method_original': 'PURGE' },
    ]);
  },
);

describe("below a vendor's span, which does not tell its kind", () => {
  const ids = { traceId: '4bf92f3577b34da6a3ce929d0e0e4736', spanId: '00f067aa0ba902b7', traceFlags: 1 };
  const underVendor = (fn) => context.with(trace.setSpanContext(context.active(), { ...ids }), fn);
  const serve = (wrap) => {
    const inScope = scopeMiddleware();
    return listen(createServer((req, res) => wrap(() => inScope(req, res, () => res.end()))));
  };

  test('the scope is a child', async () => {
    await send(await serve(underVendor), '/page');
    expect(await spans()).toMatchObject([{ kind: SpanKind.INTERNAL, parentSpanContext: ids }]);
  });

  test("the scope has a trace of its own if the span came with another scope's context", async () => {
    const other = underVendor(() => runScopeSync('other', (scope) => scope));
    finished.length = 0;
    await send(await serve((fn) => other.run(() => underVendor(fn))), '/page');
    expect(await spans()).toMatchObject([{ kind: SpanKind.SERVER, parentSpanContext: undefined }]);
  });
});
