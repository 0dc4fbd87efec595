import { Hono } from 'hono';
import { cors } from 'hono/cors';
import { streamText } from 'hono/streaming';
import { CurrentScope } from 'scopebus';
import { scopeMiddleware } from 'scopebus/hono';

const large = 'x'.repeat(300_000);
const HANDLERS = {
  text: (c) => c.text('Hello'),
  large: (c) => c.text(large),
  json: (c) => c.json({ a: 1 }, 201),
  html: (c) => c.html('<p>Hello</p>'),
  bytes: (c) => c.body(new Uint8Array(9)),
  plain: () => new Response('Hello'),
  blob: () => new Response(new Blob(['a,b'], { type: 'text/csv' })),
  file: () => new Response(globalThis.Bun?.file('package.json') ?? 'none'),
  empty: (c) => c.body(null, 204),
  redirect: () => Response.redirect('http://127.0.0.1/elsewhere'),
  pulled: () => {
    let left = 3;
    async function pull(controller) {
      await new Promise((resolve) => setTimeout(resolve, 2));
      if (left-- === 0) controller.close();
      else controller.enqueue(new Uint8Array(CurrentScope.scope?.outcome ? 100 : 1));
    }
    return new Response(new ReadableStream({ pull }));
  },
  stream: (c) =>
    streamText(c, async (stream) => {
      await stream.write('in ');
      await stream.sleep(5);
      if (CurrentScope.scope?.outcome) await stream.write('an ended scope');
    }),
};

async function answers(...middleware) {
  let ended = 0;
  const app = new Hono();
  for (const options of middleware)
    app.use(scopeMiddleware({ ...options, sinks: [{ write() {}, onScopeEnd: () => ended++ }] }));
  app.use('/cors/*', cors({ origin: 'http://shop.test' }));
  app.use('/late/*', (c, next) => next().then(() => c.header('X-Late', 'yes')));
  app.get('/:via/:kind', (c) => HANDLERS[c.req.param('kind')](c));
  const address = { hostname: '127.0.0.1', port: 0 };
  const server =
    globalThis.Bun?.serve({ ...address, fetch: app.fetch }) ?? Deno.serve({ ...address, onListen() {} }, app.fetch);
  const found = {};
  for (const via of ['direct', 'cors', 'late'])
    for (const kind of Object.keys(HANDLERS))
      for (const method of ['GET', 'HEAD']) {
        const url = `http://127.0.0.1:${server.port ?? server.addr.port}/${via}/${kind}`;
        const response = await fetch(url, { method, redirect: 'manual', headers: { 'accept-encoding': 'identity' } });
        const headers = [...response.headers].filter(([name]) => !['date', 'server-timing'].includes(name));
        found[`${method} ${via} ${kind}`] =
          `${response.status} ${headers.sort().join(' ')} ${(await response.text()).length}`;
      }
  await (server.stop?.(true) ?? server.shutdown());
  return { found, ended };
}

console.log(JSON.stringify([await answers(), await answers({}), await answers({ serverTiming: true })]));
