import { parseArgs } from 'node:util';
import { runScope, type Sink } from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { terminalSink } from 'scopebus/terminal';
import { chooseFolder } from './folder.js';
import { findDuplicates } from './job.js';
import { startServer } from './server.js';
import { startTracing } from './telemetry.js';

const USAGE = 'Usage: npm start -- [--service | --terminal | --postgres URL] [--verbose] [folder]';

/** A service and a terminal differ only in their sink. */
async function runOnce(folder: string, sink: Sink, verbose: boolean | undefined): Promise<void> {
  const telemetry = startTracing();
  const interrupt = new AbortController();
  process.on('SIGINT', () => interrupt.abort());
  const options = {
    name: 'Find duplicates',
    sinks: [sink],
    level: verbose ? 'debug' : 'info',
    signal: interrupt.signal,
  } as const;
  // The sink has shown the error already.
  await runScope(options, () => findDuplicates(folder)).catch(() => {
    process.exitCode = interrupt.signal.aborted ? 130 : 1;
  });
  await telemetry.shutdown();
}

async function serve(folder: string, postgres: string | undefined): Promise<void> {
  const telemetry = startTracing();
  const address = await startServer(folder, postgres);
  // The SDK exports in batches, so the last one has to go before the signal takes its course.
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.once(signal, () => telemetry.shutdown().then(() => process.kill(process.pid, signal)));
  console.log(`Open ${address} to look for duplicate files in ${folder}`);
}

try {
  const flag = { type: 'boolean' } as const;
  const { values, positionals } = parseArgs({
    options: { service: flag, terminal: flag, verbose: flag, help: flag, postgres: { type: 'string' } },
    allowPositionals: true,
  });
  if (positionals.length > 1) throw new Error('Give one folder at most');
  if (values.service && values.terminal) throw new Error('Give --service or --terminal, not both');
  if (values.postgres !== undefined && (values.service || values.terminal))
    throw new Error('--postgres keeps the runs of the page, so it does not go with --service or --terminal');
  const folder = chooseFolder(positionals[0]);
  if (values.help) console.log(USAGE);
  else if (values.service) await runOnce(folder, loggerSink(), values.verbose);
  else if (values.terminal) await runOnce(folder, terminalSink(), values.verbose);
  else await serve(folder, values.postgres);
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  process.exitCode = 2;
}
