import Fastify from 'fastify';
import { createLiveRuns } from 'scopebus/live';
import { importItems } from './job.js';

const app = Fastify();
const runs = createLiveRuns({ server: app.server });

app.addHook('onRequest', (request, reply, next) => runs.middleware(request.raw, reply.raw, next));
app.post('/imports', async () => {
  const { token } = await runs.start({ name: 'import', expose: ['result'] }, importItems);
  return { token };
});

app.addHook('preClose', () => runs.close());

process.once('SIGTERM', async () => {
  await runs.close({ wait: 25_000 });
  await app.close();
});

await app.listen({ host: '127.0.0.1', port: 0 });
console.log(app.server.address());
