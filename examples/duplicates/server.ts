import { createServer } from 'node:http';
import { runScope } from 'scopebus';
import { createLiveRuns } from 'scopebus/live';
import { loggerSink } from 'scopebus/logger';
import { findDuplicates } from './job.js';
import { listen, servePage } from './site.js';

/** The web caller: shows the job live, and logs only errors. Resolves to the page's address. */
export async function startServer(folder: string): Promise<string> {
  const server = createServer();
  const runs = createLiveRuns({ server });
  const errorLog = loggerSink({ level: 'error' });

  server.on(
    'request',
    servePage(async (verbose) => {
      const run = await runs.open({ cancel: true });
      const options = {
        name: 'Find duplicates',
        level: verbose ? 'debug' : 'info',
        sinks: [runs.sink(run.id), errorLog],
      } as const;
      // Not awaited: the page gets its token now. A failure reaches both sinks, so there is nothing to add to it.
      runScope({ ...options, independent: true }, () => findDuplicates(folder)).catch(() => {});
      return run.token;
    }),
  );
  return listen(server, process.env.PORT || '3000');
}
