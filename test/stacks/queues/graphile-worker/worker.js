import { run } from 'graphile-worker';
import { resize } from '../job.js';
import { runs } from '../runs.js';

async function resizeTask({ file, runId, part, carrier }, { job }) {
  const willRetry = job.attempts < job.max_attempts;
  let signal;
  try {
    await runs.attempt({ name: 'resize', runId, part, carrier, willRetry }, (scope) => {
      signal = scope.signal;
      return resize(file);
    });
  } catch (error) {
    const cancelled = signal ? signal.aborted : error.name === 'AbortError';
    if (!cancelled) throw error;
  }
}

const settings = { connectionString: process.env.QUEUE_URL, concurrency: 2, pollInterval: 100 };
await run({ ...settings, taskList: { resize: resizeTask } });

process.send('ready');
