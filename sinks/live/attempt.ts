import {
  ATTEMPT,
  checkFunction,
  checkKeys,
  checkOptional,
  type Outcome,
  openScope,
  readOptions,
  runOpened,
  SCOPE_OPTIONS,
  type Scope,
  show,
  Tally,
} from '../../src/core/for-sinks.js';
import type { Closing } from './closing.js';
import { isRunId } from './options.js';
import type { Publishers } from './publish/publishers.js';
import { checkSinkOptions, runSink } from './publish/sink.js';
import { MAX_PARTS } from './store/parts.js';
import type { AttemptOptions } from './types.js';

const WHERE = 'runs.attempt';

const unreported = new Tally('dropped', (count) => `${count} attempt(s) ran, and no run heard of them`);

/** A part comes from a queue, and must not stop its job. One that is no part's number becomes -1, which no run has. */
export function readPart(part: unknown): number | undefined {
  if (part === undefined || part === null) return undefined;
  return Number.isInteger(part) && (part as number) >= 0 && (part as number) < MAX_PARTS ? (part as number) : -1;
}

export async function runAttempt<T>(
  { publishers, closing }: { publishers: Publishers; closing: Closing },
  options: AttemptOptions,
  fn: (scope: Scope) => T,
): Promise<Awaited<T>> {
  checkKeys(WHERE, options, [...SCOPE_OPTIONS, 'runId', 'part', 'willRetry', 'filter', 'expose']);
  checkFunction(WHERE, 'fn', fn);
  const { runId, part, willRetry, filter, expose, ...scopeOptions } = options;
  checkOptional(WHERE, 'willRetry', willRetry, 'boolean');
  const sinkOptions = { level: options.level ?? 'info', filter, expose, keepOpen: true };
  checkSinkOptions(WHERE, sinkOptions);
  readOptions(WHERE, scopeOptions);
  if (!isRunId(runId)) {
    if (runId !== undefined && runId !== null) unreported.add(1, `${show(runId)} is not the id of a run`);
    return runOpened(openScope(scopeOptions, { incoming: true }), fn);
  }

  const at = { job: 'attempt', part: readPart(part), settles: true };
  const sink = runSink(runId, publishers, { ...sinkOptions, [ATTEMPT]: at });
  const attempt = sink[ATTEMPT];
  const scope = openScope({ ...scopeOptions, sinks: [...(options.sinks ?? []), sink] }, { incoming: true });
  let outcome: Outcome = 'failed';
  closing.hold();
  try {
    const value = await runOpened(scope, async (): Promise<Awaited<T>> => {
      const starting = attempt?.started();
      if (starting) await starting;
      if (attempt?.cancelled) scope.signal.throwIfAborted();
      return await fn(scope);
    });
    outcome = 'succeeded';
    return value;
  } finally {
    // The queue takes a job that returns for done, even if its own signal had aborted.
    if (attempt?.cancelled) attempt.settle('cancelled', scope);
    else if (outcome === 'succeeded' || !willRetry) attempt?.settle(outcome, scope);
    // Before the queue hears of it, so that a worker which dies now leaves a job that runs again.
    await attempt?.stored();
    closing.release();
  }
}
