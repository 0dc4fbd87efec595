import type { Job } from 'bullmq';
import { holdOpen } from '../../../sinks/live/closing.js';
import type { LiveRuns } from '../../../sinks/live/index.js';
import { type AttemptSink, checkSinkOptions, type RunSinkOptions } from '../../../sinks/live/publish/sink.js';
import { checkFunction, checkKeys } from '../../core/base/checks.js';
import { activeContext } from '../../core/context/otel-api.js';
import { shared } from '../../core/context/store.js';
import { settlesWithin } from '../../core/context/timers.js';
import { activeSpanContext, type SpanStart } from '../../core/context/trace.js';
import { ATTEMPT } from '../../core/contract.js';
import { checkInstalled } from '../../core/peers.js';
import { openScope } from '../../core/scope/open.js';
import { runOpened } from '../../core/scope/run.js';
import type { Carrier } from '../../core/types/scope.js';
import { chooser, type ScopeChoices } from '../choose.js';
import { takeCarrier } from './carrier.js';
import { lineageOf, runOf } from './flow.js';
import { checkRuns, endRunsWithJob } from './outcome.js';
import { workerOf } from './worker.js';

/** A processor throws these to put its job back, not because it failed. */
const POSTPONEMENTS = ['DelayedError', 'WaitingError', 'WaitingChildrenError'];
const RATE_LIMIT = 'bullmq:rateLimitExceeded';

export interface ProcessorOptions<JobType> extends ScopeChoices<JobType> {
  /** Publishes each job that was given a `runId` to its run. */
  runs?: LiveRuns;
  expose?: RunSinkOptions['expose'];
  filter?: RunSinkOptions['filter'];
}

/**
 * Wraps a processor so that each attempt runs in a scope that continues the job's carrier. All
 * attempts share one run, which ends as the job does.
 *
 * @example
 * new Worker('imports', scopedProcessor((job) => importFile(job.data.file), { runs }), { connection });
 */
export function scopedProcessor<JobType extends Job, Result>(
  processor: (job: JobType, token?: string, signal?: AbortSignal) => Result,
  options: ProcessorOptions<JobType> = {},
): (job: JobType, token?: string, signal?: AbortSignal) => Promise<Awaited<Result>> {
  checkFunction('scopedProcessor', 'processor', processor);
  checkKeys('scopedProcessor', options, ['runs', 'expose', 'filter', 'name', 'sinks', 'level', 'attributes']);
  const { runs, expose, filter, ...choices } = options;
  if (runs !== undefined) checkRuns('scopedProcessor', runs);
  checkSinkOptions('scopedProcessor', { expose, filter });
  // Before version 4 a job has no `updateData`, so a retry could lose its run.
  checkInstalled('scopedProcessor', 'bullmq', '4');
  const choose = chooser('scopedProcessor', choices);

  async function runAttempt(job: JobType, token?: string, signal?: AbortSignal): Promise<Awaited<Result>> {
    const carrier = takeCarrier(job);
    const lineage = runs && (await lineageOf(job));
    const runId = lineage && runOf(lineage);
    const attempt = Math.max(job.attemptsStarted ?? job.attemptsMade, 1);
    const { name = job.name || job.queueName, sinks = [], level, attributes } = choose(job);
    const part = lineage?.members[0]?.part;
    const at = { job: `${job.queueName}:${job.id}`, part, settles: part !== undefined };
    const sinkOptions = { keepOpen: true, expose, filter, [ATTEMPT]: at };
    const runSink: AttemptSink | undefined = runs && runId ? runs.sink(runId, sinkOptions) : undefined;
    const scope = openScope(
      {
        name: attempt > 1 ? `${name} (attempt ${attempt})` : name,
        attributes: { 'job.id': job.id, 'job.queue': job.queueName, 'job.attempt': attempt, ...attributes },
        sinks: runSink ? [...sinks, runSink] : sinks,
        level,
        signal,
        carrier,
      },
      { incoming: true, otherNames: [name], span: { name, context: preparedContext(job, carrier) } },
    );

    let postponement: unknown;
    const work = async (): Promise<Awaited<Result> | undefined> => {
      // The first flush brings word of a cancel that came while the job was waiting.
      if (at.settles) await runSink?.[ATTEMPT]?.started();
      else if (runSink) await settlesWithin(shared.flushTimeout, Promise.resolve(runSink.flush?.(scope)));
      scope.signal.throwIfAborted();
      try {
        const result = await processor(job, token, scope.signal);
        // BullMQ fails an attempt whose result is not JSON, and the run should show which one.
        if (runSink) JSON.stringify(result);
        return result;
      } catch (error) {
        if (!isPostponement(error)) throw error;
        postponement = error;
        return undefined;
      }
    };
    // When BullMQ aborts an attempt, retrying is its decision. A cancel of the run is final.
    const isRunCancelled = (): boolean => scope.outcome === 'cancelled' && !signal?.aborted;

    try {
      const result = await runOpened(scope, work).catch((error) => {
        if (!isRunCancelled()) throw error;
        throw Object.assign(new Error('The run was cancelled', { cause: error }), { name: 'UnrecoverableError' });
      });
      if (postponement) throw postponement;
      return result as Awaited<Result>;
    } finally {
      if (runs && lineage)
        await endRunsWithJob(runs, job, lineage, {
          outcome: scope.outcome,
          scope,
          runCancelled: isRunCancelled(),
          postponed: !!postponement,
        });
    }
  }

  // BullMQ makes a signal only for a processor with three parameters.
  return (job, token, signal) => {
    const release = holdOpen(runs);
    return runAttempt(job, token, signal).finally(release);
  };
}

/** BullMQ goes by the name or the class. A subclass has a name of its own, and this file does not load BullMQ. */
function isPostponement(error: unknown): boolean {
  const { name = '', message } = Object(error) as Partial<Error>;
  if (message === RATE_LIMIT || POSTPONEMENTS.includes(name)) return true;
  for (let link = Object(error); link; link = Object.getPrototypeOf(link))
    if (POSTPONEMENTS.includes(link.constructor?.name)) return true;
  return false;
}

/**
 * A worker with telemetry has made a span for the attempt, in a context with the producer's baggage.
 * If the producer sent it no context, that span is in another trace, and the carrier knows better.
 */
function preparedContext(job: Job, carrier: Carrier | undefined): SpanStart['context'] {
  const traceId = workerOf(job)?.opts?.telemetry ? activeSpanContext()?.traceId : undefined;
  if (!traceId) return undefined;
  const continued = job.opts.telemetry?.metadata || String(carrier?.traceparent).includes(traceId);
  return continued ? activeContext() : undefined;
}
