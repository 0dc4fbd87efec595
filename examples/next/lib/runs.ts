import { createLiveRuns } from 'scopebus/live';
import { loggerSink } from 'scopebus/logger';

// Next.js loads this module more than once. The name gives every copy the same runs.
export const runs = createLiveRuns({ name: 'app' });
export const log = loggerSink();

if (process.env.NODE_ENV === 'production') process.once('SIGTERM', () => runs.close({ wait: 25_000 }));
