import {
  checkFunction,
  checkKeys,
  prepareJob,
  readOptions,
  SCOPE_OPTIONS,
  type Scope,
} from '../../src/core/for-sinks.js';
import type { Closing } from './closing.js';
import type { Publishers } from './publish/publishers.js';
import { checkSinkOptions } from './publish/sink.js';
import type { JobEnd, LiveRuns, StartedRun, StartOptions } from './types.js';

const WHERE = 'runs.start';

interface StartHost {
  readonly runs: Pick<LiveRuns, 'open' | 'sink'>;
  readonly publishers: Publishers;
  readonly closing: Closing;
}

export async function startRun<T>(
  { runs, publishers, closing }: StartHost,
  nameOrOptions: string | StartOptions,
  job: (scope: Scope) => T,
): Promise<StartedRun<Awaited<T>>> {
  const options = typeof nameOrOptions === 'string' ? { name: nameOrOptions } : nameOrOptions;
  checkKeys(WHERE, options, [...SCOPE_OPTIONS, 'tags', 'cancel', 'ttl', 'filter', 'expose', 'keepOpen']);
  checkFunction(WHERE, 'job', job);
  const { tags, cancel, ttl, filter, expose, keepOpen, ...scopeOptions } = options;
  const sinkOptions = { level: options.level ?? 'info', filter, expose, keepOpen };
  checkSinkOptions(WHERE, sinkOptions);
  readOptions(WHERE, scopeOptions);

  const start = prepareJob();
  const { id, token } = await runs.open({ name: options.name, tags, cancel, ttl });
  const sinks = [...(options.sinks ?? []), runs.sink(id, sinkOptions)];
  const { scope, result } = start({ ...scopeOptions, sinks }, job);
  let abandoned = false;
  closing.addJob({
    scope,
    ended: result.catch(() => {}),
    abandon() {
      abandoned ||= scope.outcome === undefined;
      const publisher = publishers.for(id);
      publisher.finish('cancelled');
      void publisher.flush();
    },
  });
  const end = async (value: Awaited<T> | undefined, error: unknown): Promise<JobEnd<Awaited<T>>> => {
    // The scope has waited only for the flush time-out.
    await closing.unlessOver(publishers.active.get(id)?.flush());
    return { outcome: abandoned ? 'cancelled' : (scope.outcome ?? 'failed'), value, error };
  };
  return {
    id,
    token,
    done: result.then(
      (value) => end(value, undefined),
      (error: unknown) => end(undefined, error),
    ),
  };
}
