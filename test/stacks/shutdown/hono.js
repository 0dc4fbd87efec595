import { serve } from '@hono/node-server';
import { Hono } from 'hono';
import { createLiveRuns } from 'scopebus/live';
import { importItems } from './job.js';

const app = new Hono()
  .post('/scopebus', (context) => runs.fetch(context.req.raw))
  .post('/imports', async (context) => {
    const { token } = await runs.start({ name: 'import', expose: ['result'] }, importItems);
    return context.json({ token });
  });

const server = serve({ fetch: app.fetch, hostname: '127.0.0.1', port: Number(process.env.PORT) }, console.log);
const runs = createLiveRuns({ server });

process.once('SIGTERM', async () => {
  await runs.close({ wait: 25_000 });
  server.close();
});
