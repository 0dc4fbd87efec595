import Fastify from 'fastify';
import { Hono } from 'hono';
import { CurrentScope, configure } from 'scopebus';
import { scopePlugin } from 'scopebus/fastify';
import { scopeMiddleware } from 'scopebus/hono';
import { exporter } from './tracing.js';
import { until } from './until.js';

const messages = [];
configure({ sinks: [{ write: (message) => void messages.push(message) }] });

const fastify = Fastify();
await fastify.register(scopePlugin, { attributes: (request) => ({ user: request.headers['x-user'] }) });
fastify.post('/orders/:id', async (request) => {
  CurrentScope.info(`order of ${request.body.user}`);
  return {};
});
fastify.get('/broken', async () => {
  throw new RangeError('no luck');
});
await fastify.ready();
await new Promise((resolve) => fastify.server.listen(0, '127.0.0.1', resolve));
const origin = `http://127.0.0.1:${fastify.server.address().port}`;
const order = (user) => ({
  method: 'POST',
  headers: { 'x-user': user, 'content-type': 'application/json' },
  body: JSON.stringify({ user, padding: 'x'.repeat(200_000) }),
});
const responses = await Promise.all([
  fetch(`${origin}/orders/1`, order('ann')),
  fetch(`${origin}/orders/2`, order('bob')),
  fetch(`${origin}/broken`),
  fetch(`${origin}/missing`),
]);

const hono = new Hono();
hono.use('*', scopeMiddleware({ attributes: (context) => ({ user: context.req.header('x-user') }) }));
hono.post('/carts/:id', async (context) => {
  CurrentScope.info(`order of ${(await context.req.json()).user}`);
  return context.json({});
});
responses.push(await hono.fetch(new Request(`${origin}/carts/3`, order('cy'))));
await Promise.all(responses.map((response) => response.text()));
await until(() => exporter.getFinishedSpans().length === responses.length);

console.log(
  JSON.stringify({
    statuses: responses.map(({ status }) => status),
    orders: messages
      .filter(({ text }) => text.startsWith('order'))
      .map(({ text, attributes }) => `${text} for ${attributes?.user}`)
      .sort(),
    errors: messages.flatMap(({ error }) => error?.name ?? []),
    routes: exporter.getFinishedSpans().flatMap(({ attributes }) => attributes['http.route'] ?? []),
  }),
);
fastify.server.close();
fastify.server.closeAllConnections();
