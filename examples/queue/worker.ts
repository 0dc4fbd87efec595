import { Worker } from 'bullmq';
import { scopedProcessor } from 'scopebus/bullmq';
import { createLiveRuns } from 'scopebus/live';
import { loggerSink } from 'scopebus/logger';
import { findDuplicates } from '../duplicates/job.js';
import { connection, liveOptions, QUEUE } from './settings.js';

// With no server, this process only publishes.
const runs = createLiveRuns(liveOptions);
const folder = process.argv[2] as string;

// The same job that `npm start` runs.
const processor = scopedProcessor(async () => (await findDuplicates(folder)).length, {
  runs,
  sinks: [loggerSink({ level: 'error' })],
});
await new Worker(QUEUE, processor, { connection }).waitUntilReady();

process.send?.('ready');
