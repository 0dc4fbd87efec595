import { singleton } from '../../../src/core/for-sinks.js';
import type { Host, Output } from '../output.js';
import { Batch } from './batch.js';
import { fileURLToPath } from './builtins.js';
import { hookExit } from './exit-hooks.js';
import { pathDestination, standardDestination } from './file.js';
import { Lines } from './lines.js';
import { StreamDestination } from './stream.js';

/** Node, Bun and Deno. Other runtimes get ../web-host.ts in place of this file. */
export const host: Host = {
  open(destination): Output {
    if (destination === undefined || destination === process.stdout) return standardOutput('stdout');
    if (destination === process.stderr) return standardOutput('stderr');
    if (destination instanceof URL) return new Batch(pathDestination(fileURLToPath(destination)));
    return new Batch(
      typeof destination === 'string' ? pathDestination(destination) : new StreamDestination(destination),
    );
  },
  newFieldEncoder: () => new Lines(),
  hookExit,
  heapLimit: () => process.getBuiltinModule('node:v8').getHeapStatistics().heap_size_limit,
};

/** One batch for all sinks, which keeps their lines in order and their memory under one bound. */
function standardOutput(name: 'stdout' | 'stderr'): Output {
  return singleton(name, () => new Batch(standardDestination(name)));
}
