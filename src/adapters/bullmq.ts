import type { Job } from 'bullmq';
import type { LiveRuns } from '../../sinks/live/index.js';
import { checkRunId } from '../../sinks/live/options.js';
import { checkSinkOptions, type RunSinkOptions } from '../../sinks/live/publish/sink.js';
import { check, checkFunction, checkKeys, isRecord } from '../core/base/checks.js';
import { report } from '../core/context/problems.js';
import { shared } from '../core/context/store.js';
import { settlesWithin } from '../core/context/timers.js';
import { checkInstalled } from '../core/peers.js';
import { parseCarrier } from '../core/scope/carrier.js';
import { CurrentScope } from '../core/scope/current.js';
import { openScope } from '../core/scope/open.js';
import { runOpened } from '../core/scope/run.js';
import type { Carrier, Scope } from '../core/types/scope.js';
import type { SinkObject } from '../core/types/sink.js';
import { chooser, type ScopeChoices } from './choose.js';

/** Where a job's data holds the carrier. */
const KEY = '$scopebus';

/** A processor throws these to put its job back, not because it failed. */
const POSTPONEMENTS = ['DelayedError', 'WaitingError', 'WaitingChildrenError'];
const RATE_LIMIT = 'bullmq:rateLimitExceeded';

/**
 * A copy of a job's data with the current carrier in it, for `add`, `addBulk` and flows.
 *
 * @example
 * await queue.add('import', withCarrier({ file }, { runId: run.id }));
 */
export function withCarrier<Data extends object>(data: Data, options: { runId?: string } = {}): Data {
  check('withCarrier', isRecord(data), 'data', 'an object', data);
  checkKeys('withCarrier', options, ['runId']);
  // Never the scope's own run by default: a follow-up job would take over that run, and end it.
  const { runId: _, ...carrier } = CurrentScope.carrier();
  if (options.runId !== undefined) checkRunId('withCarrier', options.runId);
  return { ...data, [KEY]: { ...carrier, runId: options.runId } };
}

export interface ProcessorOptions<JobType> extends ScopeChoices<JobType> {
  /** Publishes each job that was given a `runId` to its run. */
  runs?: LiveRuns;
  expose?: RunSinkOptions['expose'];
}

/**
 * Wraps a processor so that each attempt runs in a scope that continues the job's carrier. All
 * attempts share one run, which the last of them ends.
 *
 * @example
 * new Worker('imports', scopedProcessor((job) => importFile(job.data.file), { runs }), { connection });
 */
export function scopedProcessor<JobType extends Job, Result>(
  processor: (job: JobType, token?: string, signal?: AbortSignal) => Result,
  options: ProcessorOptions<JobType> = {},
): (job: JobType, token?: string, signal?: AbortSignal) => Promise<Awaited<Result>> {
  checkFunction('scopedProcessor', 'processor', processor);
  checkKeys('scopedProcessor', options, ['runs', 'expose', 'name', 'sinks', 'level', 'attributes']);
  const { runs, expose, ...choices } = options;
  check(
    'scopedProcessor',
    runs === undefined || typeof runs?.sink === 'function',
    'runs',
    'the result of createLiveRuns',
    runs,
  );
  checkSinkOptions('scopedProcessor', { expose });
  // Before version 4 a job has no `updateData`, so a retry could lose its run.
  checkInstalled('scopedProcessor', 'bullmq', '4');
  const choose = chooser('scopedProcessor', choices);

  // BullMQ makes a signal only for a processor with three parameters.
  return async (job, token, signal): Promise<Awaited<Result>> => {
    const carrier = takeCarrier(job);
    const runId = runs && runIdOf(carrier);
    const attempt = Math.max(job.attemptsStarted ?? job.attemptsMade, 1);
    const { name = job.name || job.queueName, sinks = [], level, attributes } = choose(job);
    const runSink = runs && runId ? runs.sink(runId, { keepOpen: true, expose }) : undefined;
    const scope = openScope(
      {
        name: attempt > 1 ? `${name} (attempt ${attempt})` : name,
        attributes: { 'job.id': job.id, 'job.queue': job.queueName, 'job.attempt': attempt, ...attributes },
        sinks: runSink ? [...sinks, runSink] : sinks,
        level,
        signal,
        carrier,
      },
      { incoming: true, span: { name } },
    );
    const endRun = async (): Promise<void> => {
      // The job's result must not depend on the store.
      if (runId)
        await runs
          ?.end(runId, scope.outcome)
          .catch((error) => report('store-failed', `The end of run ${runId} is not confirmed`, error));
    };

    let ending: Ending<Awaited<Result>>;
    try {
      ending = await runOpened(scope, () => runAttempt(scope, runSink, () => processor(job, token, scope.signal)));
    } catch (error) {
      // When BullMQ aborts an attempt, retrying is its decision. A cancel of the run is final.
      const cancelled = scope.outcome === 'cancelled' && !signal?.aborted;
      if (cancelled || isLastAttempt(job, error)) await endRun();
      throw cancelled
        ? Object.assign(new Error('The run was cancelled', { cause: error }), { name: 'UnrecoverableError' })
        : error;
    }
    if ('postponement' in ending) throw ending.postponement;
    await endRun();
    return ending.result;
  };
}

/**
 * Keeps the carrier with its job while the processor works with the data. Spread into a follow-up
 * job, it would give that job the run; left out of `updateData`, the next attempt would lose the run.
 */
function takeCarrier(job: Job): Carrier | undefined {
  const carrier = job.data?.[KEY] as Carrier | undefined;
  if (carrier === undefined) return undefined;
  const hide = (): void => void Object.defineProperty(job.data, KEY, { enumerable: false });
  const { updateData } = job;
  async function updateWithCarrier(data: unknown): Promise<void> {
    check('job.updateData', isRecord(data), 'the data of a job with a carrier', 'an object', data);
    const stored = { [KEY]: carrier, ...(data as object) };
    const updating = updateData.call(job, stored);
    // A copy, since BullMQ may not have encoded its own yet.
    job.data = { ...stored };
    hide();
    await updating;
  }
  hide();
  Object.defineProperty(job, 'updateData', { value: updateWithCarrier, configurable: true, writable: true });
  return carrier;
}

type Ending<Result> = { result: Result } | { postponement: Error };

async function runAttempt<Result>(
  scope: Scope,
  runSink: SinkObject | undefined,
  work: () => Result,
): Promise<Ending<Awaited<Result>>> {
  // The first flush brings word of a cancel that came while the job was waiting.
  if (runSink) await settlesWithin(shared.flushTimeout, Promise.resolve(runSink.flush?.(scope)));
  scope.signal.throwIfAborted();
  try {
    return { result: await work() };
  } catch (error) {
    if (error instanceof Error && (POSTPONEMENTS.includes(error.name) || error.message === RATE_LIMIT))
      return { postponement: error };
    throw error;
  }
}

function runIdOf(carrier: unknown): string | undefined {
  try {
    const { runId } = parseCarrier(carrier);
    checkRunId('scopedProcessor', runId);
    return runId;
  } catch {
    // No carrier, no run, or a bad carrier, which opening the scope reports.
    return undefined;
  }
}

/** BullMQ's own rule, but for a custom back-off that declines to retry, which cannot be known ahead. */
function isLastAttempt(job: Job, error: unknown): boolean {
  const { maxStartedAttempts } = Reflect.get(job, 'queue')?.opts ?? {};
  // Version 4 has no `attemptsStarted`, and counts an attempt as made when it starts.
  const made = job.attemptsStarted === undefined ? job.attemptsMade : job.attemptsMade + 1;
  const outOfAttempts =
    made >= (job.opts.attempts ?? 1) || (maxStartedAttempts > 0 && job.attemptsStarted >= maxStartedAttempts);
  return outOfAttempts || (error as Error | undefined)?.name === 'UnrecoverableError';
}
