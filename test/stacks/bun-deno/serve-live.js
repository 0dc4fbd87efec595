import { Hono } from 'hono';
import { scopeMiddleware } from 'scopebus/hono';
import { finishImport } from './job.js';
import { live, runs } from './live.js';

const app = new Hono()
  .use(scopeMiddleware())
  .route('/', live)
  .get('/stats', (context) => context.json(runs.stats()))
  .post('/finish', (context) => context.json(finishImport() ?? null));

const address = { hostname: '127.0.0.1', port: 0 };
const server =
  globalThis.Bun?.serve({ ...address, fetch: app.fetch }) ?? Deno.serve({ ...address, onListen() {} }, app.fetch);
console.log(`http://127.0.0.1:${server.port ?? server.addr.port}`);
