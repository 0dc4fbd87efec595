import { once } from 'node:events';
import { createServer } from 'node:http';
import http2 from 'node:http2';
import { connect } from 'node:net';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { CurrentScope, collect } from 'scopebus';
import { scopePlugin } from 'scopebus/fastify';
import { scopeMiddleware as honoMiddleware } from 'scopebus/hono';
import { scopeMiddleware } from 'scopebus/http';
import { expect, onTestFinished, test } from 'vitest';
import { gate, range, recorder, sleep, texts } from '../../support/basics.js';
import { resultOf } from '../../support/child.js';
import { listen } from '../../support/net.js';
import { startReceiver } from '../../support/otlp.js';

const outcomes = ({ ended }) => ended.map(({ outcome }) => outcome);

test("a pool ahead of the middleware cannot put one user's request under another's sinks", async () => {
  const sinks = { '/a': recorder(), '/b': recorder() };
  const parked = gate();
  const app = express();
  app.use((request, _response, next) => (request.url === '/b' ? parked.open(next) : next()));
  app.use(scopeMiddleware({ sinks: ({ url }) => [sinks[url]] }));
  app.use(async (request, response) => {
    if (request.url === '/a') (await parked)();
    CurrentScope.info(request.url);
    response.end();
  });
  const port = await listen(createServer(app));
  await Promise.all(['/a', '/b'].map((path) => fetch(`http://127.0.0.1:${port}${path}`)));
  expect(Object.values(sinks).map(({ messages }) => texts(messages))).toEqual([['/a'], ['/b']]);
});

test('pipelined requests all end when their client leaves', async () => {
  const sink = recorder();
  const inScope = scopeMiddleware({ sinks: [sink] });
  const socket = connect(
    await listen(createServer((request, response) => inScope(request, response, () => {}))),
    '127.0.0.1',
  );
  socket.write('GET / HTTP/1.1\r\nHost: x\r\n\r\n'.repeat(15));
  await expect.poll(() => sink.started.length).toBe(15);
  socket.destroy();
  await expect.poll(() => outcomes(sink)).toEqual(Array(15).fill('cancelled'));
});

test('a client that left before the middleware ran still gets one cancelled scope, even when mounted twice', async () => {
  const sink = recorder();
  const app = express();
  app.use((request, response, next) => response.on('close', () => setImmediate(next)) && request.socket.destroy());
  app.use(scopeMiddleware({ sinks: [sink] }), scopeMiddleware({ sinks: [sink] }), () => {});
  await fetch(`http://127.0.0.1:${await listen(createServer(app))}`).catch(() => {});
  await expect.poll(() => outcomes(sink)).toEqual(['cancelled']);
});

test('over HTTP/2, a complete response succeeds and a reset stream is cancelled', async () => {
  const sink = recorder();
  const inScope = scopeMiddleware({ sinks: [sink] });
  const server = http2.createServer((request, response) =>
    inScope(request, response, () => (request.url === '/' ? response.end('ok') : response.write('part'))),
  );
  const session = http2.connect(`http://127.0.0.1:${await listen(server)}`);
  onTestFinished(() => session.destroy());
  await once(session.request({ ':path': '/' }).resume(), 'close');
  const stream = session.request({ ':path': '/slow' });
  await once(stream, 'data');
  stream.close(http2.constants.NGHTTP2_CANCEL);
  await expect.poll(() => outcomes(sink)).toEqual(['succeeded', 'cancelled']);
});

test("Fastify's inject and Hono's request reach a test's collector, and end their scopes", async () => {
  const sink = recorder();
  const fastify = Fastify().register(scopePlugin, { sinks: [sink] });
  fastify.get('/', async () => CurrentScope.info('fastify') ?? 'ok');
  const hono = new Hono()
    .use(honoMiddleware({ sinks: [sink], serverTiming: true }))
    .get('/', (context) => context.text(CurrentScope.info('hono') ?? 'ok'));
  const { value, messages } = await collect(async () => [await fastify.inject('/'), await hono.request('/')]);
  expect([texts(messages), value[1].headers.has('server-timing')]).toEqual([['fastify', 'hono'], true]);
  await expect.poll(() => outcomes(sink)).toEqual(['succeeded', 'succeeded']);
});

test("without Node's server, a Hono scope lasts to the end of its stream, or until that is cancelled", async () => {
  const sink = recorder();
  async function* rows() {
    for (const n of range(10)) yield Buffer.from(CurrentScope.info(`${n}`) ?? (await sleep(1, 'x')));
  }
  const app = new Hono()
    .use(honoMiddleware({ sinks: [sink] }))
    .get('/', (context) => context.body(ReadableStream.from(rows())));
  expect(await (await app.request('/')).text()).toBe('xxxxxxxxxx');
  expect(sink.messages.map(({ late }) => late)).toEqual(Array(10).fill(false));
  await (await app.request('/')).body.cancel();
  expect(outcomes(sink)).toEqual(['succeeded', 'cancelled']);
});

test('Fastify and Hono name the span for the route', async () => {
  const { spans, env } = await startReceiver();
  await resultOf(
    `import Fastify from 'fastify'; import { Hono } from 'hono'; import { startTelemetry } from 'scopebus/otel';
    import { scopePlugin } from 'scopebus/fastify'; import { scopeMiddleware } from 'scopebus/hono';
    const telemetry = startTelemetry();
    const app = Fastify().register(scopePlugin).get('/users/:id', async () => 'ok');
    await (await fetch((await app.listen({ port: 0, host: '127.0.0.1' })) + '/users/7')).text();
    await app.close();
    await (await new Hono().use(scopeMiddleware()).get('/items/:id', (context) => context.text('ok')).request('/items/7')).text();
    await telemetry.shutdown();
    console.log(0);`,
    { env },
  );
  expect(spans.map(({ name }) => name)).toEqual(['GET /users/:id', 'GET /items/:id']);
});

test.for([true, false])(
  'a request has one server span, which continues traceparent (HTTP instrumentation: %s)',
  async (instrumented) => {
    const { spans, env } = await startReceiver();
    const traceId = '4bf92f3577b34da6a3ce929d0e0e4736';
    await resultOf(
      `import { createRequire } from 'node:module'; import { once } from 'node:events'; import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
    import { runScope } from 'scopebus'; import { scopeMiddleware } from 'scopebus/http'; import { startTelemetry } from 'scopebus/otel';
    const telemetry = startTelemetry({ instrumentations: ${instrumented} ? [new HttpInstrumentation({ disableOutgoingRequestInstrumentation: true })] : [] });
    const app = createRequire(process.cwd() + '/')('express')();
    app.use(scopeMiddleware()).get('/users/:id', (request, response) => runScope('step', () => {}).then(() => response.end()));
    const server = app.listen(0, '127.0.0.1');
    await once(server, 'listening');
    await fetch('http://127.0.0.1:' + server.address().port + '/users/7', { headers: { traceparent: '00-${traceId}-00f067aa0ba902b7-01' } });
    await once(server.close(), 'close');
    await telemetry.shutdown();
    console.log(0);`,
      { env },
    );
    const SERVER = 2;
    const scope = spans.find(({ name, attributes }) => name === 'GET /users/:id' && attributes['scopebus.outcome']);
    const servers = spans.filter(({ kind }) => kind === SERVER);
    expect(servers).toMatchObject([{ traceId, parentSpanId: '00f067aa0ba902b7' }]);
    expect(instrumented ? scope.parentSpanId : scope.spanId).toBe(servers[0].spanId);
    expect(spans.find(({ name }) => name === 'step')).toMatchObject({ traceId, parentSpanId: scope.spanId });
  },
);
