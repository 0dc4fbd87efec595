import { createServer } from 'node:http';
import { createLiveRuns } from 'scopebus/live';
import { loggerSink } from 'scopebus/logger';
import { historyIn } from './history.js';
import { findDuplicates, summarize } from './job.js';
import { listen, servePage } from './site.js';

/** The web caller: shows the job live, and logs only errors. Resolves to the page's address. */
export async function startServer(folder: string, postgres: string | undefined): Promise<string> {
  const server = createServer();
  const runs = createLiveRuns({ server, scripts: true, ...historyIn(postgres) });
  // So that a wrong address fails now, and not at the first click.
  await runs.list({ limit: 1 }).catch(async (error: Error) => {
    await runs.close();
    throw new Error(`The runs cannot be read: ${error.message}`);
  });
  const errorLog = loggerSink({ level: 'error' });

  const startRun = async (verbose: boolean): Promise<string> => {
    const { token } = await runs.start(
      {
        name: 'Find duplicates',
        tags: verbose ? ['verbose'] : [],
        level: verbose ? 'debug' : 'info',
        sinks: [errorLog],
        cancel: true,
        expose: ['data', 'result'],
      },
      async () => summarize(await findDuplicates(folder)),
    );
    return token;
  };
  // This page has one user. An app with several gives each a token for their own tag.
  const page = servePage(startRun, () => runs.feedToken({ all: true, cancel: true }));
  server.on('request', (request, response) => runs.middleware(request, response, () => page(request, response)));
  return listen(server, process.env.PORT || '3000');
}
