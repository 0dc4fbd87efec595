import { Hono } from 'hono';
import { createLiveRuns } from 'scopebus/live';
import { importItems } from './job.js';

export const runs = createLiveRuns();

export const live = new Hono()
  .post('/scopebus', (context) => runs.fetch(context.req.raw))
  .post('/imports', async (context) => {
    const { token } = await runs.start({ name: 'import', cancel: true, expose: ['result'] }, importItems);
    return context.json({ token });
  });
