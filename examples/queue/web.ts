import { createServer, type IncomingMessage } from 'node:http';
import { Queue } from 'bullmq';
import { withCarrier } from 'scopebus/bullmq';
import { scopeMiddleware } from 'scopebus/http';
import { createLiveRuns } from 'scopebus/live';
import { listen, servePage } from '../duplicates/site.js';
import { readBatches } from './prices.js';
import { connection, liveOptions, QUEUE } from './settings.js';

const server = createServer();
const runs = createLiveRuns({ server, scripts: true, ...liveOptions });
const queue = new Queue(QUEUE, { connection });

/** One upload becomes one run, and each batch of its rows a job that is a part of that run. */
async function fanOut(_verbose: boolean, request: IncomingMessage): Promise<string> {
  const batches = await readBatches(request);
  const { id: runId, token } = await runs.open({ name: 'Price import', parts: batches.length, cancel: true });
  await queue.addBulk(
    batches.map((batch, part) => ({
      name: `Rows ${batch.first} to ${batch.first + batch.rows.length - 1}`,
      data: withCarrier(batch, { runId, part }),
      opts: { removeOnComplete: true, removeOnFail: 100 },
    })),
  );
  return token;
}

// The request's trace goes into the carrier, and so reaches the worker.
const inScope = scopeMiddleware();
const handle = servePage(fanOut, undefined, 'queue');
server.on('request', (request, response) =>
  runs.middleware(request, response, () => inScope(request, response, () => handle(request, response))),
);

process.send?.(await listen(server, '0'));
