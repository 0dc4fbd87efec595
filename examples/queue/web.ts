import { createServer } from 'node:http';
import { Queue } from 'bullmq';
import { withCarrier } from 'scopebus/bullmq';
import { scopeMiddleware } from 'scopebus/http';
import { createLiveRuns } from 'scopebus/live';
import { listen, servePage } from '../duplicates/site.js';
import { connection, liveOptions, QUEUE } from './settings.js';

const server = createServer();
const runs = createLiveRuns({ server, scripts: true, ...liveOptions });
const queue = new Queue(QUEUE, { connection });

// The request's level and trace go into the carrier, and so reach the worker.
const inScope = scopeMiddleware({ level: (request) => (request.url?.endsWith('?verbose') ? 'debug' : 'info') });
const handle = servePage(async () => {
  const run = await runs.open({ cancel: true });
  await queue.add('Find duplicates', withCarrier({}, { runId: run.id }), {
    attempts: 2,
    removeOnComplete: true,
    removeOnFail: 100,
  });
  return run.token;
});
server.on('request', (request, response) =>
  runs.middleware(request, response, () => inScope(request, response, () => handle(request, response))),
);

process.send?.(await listen(server, '0'));
