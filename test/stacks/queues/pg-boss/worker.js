import { PgBoss } from 'pg-boss';
import { resize } from '../job.js';
import { runs } from '../runs.js';

const boss = await new PgBoss(process.env.QUEUE_URL).on('error', console.error).start();
const settings = { localConcurrency: 2, pollingIntervalSeconds: 0.5 };

await boss.work('resize', { ...settings, includeMetadata: true }, async ([job]) => {
  const { file, runId, part, carrier } = job.data;
  const willRetry = job.retryCount < job.retryLimit;
  let signal;
  try {
    await runs.attempt({ name: 'resize', runId, part, carrier, willRetry, signal: job.signal }, (scope) => {
      signal = scope.signal;
      return resize(file);
    });
  } catch (error) {
    const cancelled = signal ? signal.aborted : error.name === 'AbortError';
    if (!cancelled || job.signal.aborted) throw error;
  }
});

await boss.work('resize-failed', settings, async ([{ data }]) => {
  const giveUp = () => Promise.reject(new Error('The queue gave the job up'));
  await runs.attempt({ name: 'give up', runId: data.runId, part: data.part }, giveUp).catch(() => {});
});

process.send('ready');
