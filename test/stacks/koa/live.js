import { createServer } from 'node:http';
import Koa from 'koa';
import { createLiveRuns } from 'scopebus/live';
import { importItems } from './job.js';

const app = new Koa().use(async (ctx) => {
  const { token } = await runs.start({ name: 'import', expose: ['result'] }, importItems);
  ctx.body = { token };
});

const handle = app.callback();
const server = createServer((request, response) => runs.middleware(request, response, () => handle(request, response)));
const runs = createLiveRuns({ server });

process.once('SIGTERM', async () => {
  server.close();
  await runs.close({ wait: 25_000 });
  server.closeIdleConnections();
});

server.listen(0, '127.0.0.1', () => console.log(server.address()));
