import { type Job, Worker } from 'bullmq';
import { scopedProcessor } from 'scopebus/bullmq';
import { createLiveRuns } from 'scopebus/live';
import { loggerSink } from 'scopebus/logger';
import { type Batch, importBatch } from './prices.js';
import { connection, liveOptions, QUEUE } from './settings.js';

// With no server, this process only publishes.
const runs = createLiveRuns(liveOptions);

const processor = scopedProcessor((job: Job<Batch>) => importBatch(job.data), {
  runs,
  // The page then shows why a part failed, and its stack too.
  expose: ['error'],
  sinks: [loggerSink({ level: 'error' })],
});
await new Worker(QUEUE, processor, { connection, concurrency: 4 }).waitUntilReady();

process.send?.('ready');
