import { Worker } from 'bullmq';
import { scopedProcessor, trackFailures } from 'scopebus/bullmq';
import { resize } from '../job.js';
import { runs } from '../runs.js';

const worker = new Worker(
  'resize',
  scopedProcessor((job) => resize(job.data.file), { runs }),
  { connection: { url: process.env.QUEUE_URL }, concurrency: 2, stalledInterval: 200 },
);
trackFailures(worker, { runs });

await worker.waitUntilReady();
process.send('ready');
