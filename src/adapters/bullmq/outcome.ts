import type { Job, Worker } from 'bullmq';
import { holdOpen } from '../../../sinks/live/closing.js';
import type { LiveRuns } from '../../../sinks/live/index.js';
import type { AttemptSink, AttemptSinkOptions } from '../../../sinks/live/publish/sink.js';
import { check, checkKeys } from '../../core/base/checks.js';
import { report } from '../../core/context/problems.js';
import { shared } from '../../core/context/store.js';
import { later, settlesWithin, stop } from '../../core/context/timers.js';
import { ATTEMPT } from '../../core/contract.js';
import type { Outcome, Scope } from '../../core/types/scope.js';
import { carrierIn } from './carrier.js';
import { jobsEndedBy, type Lineage, lineageOf, runOf, runsEndedBy } from './flow.js';
import { type JobWorker, workerOf } from './worker.js';

interface Attempt {
  readonly outcome?: Outcome | undefined;
  readonly scope?: Scope;
  readonly runCancelled?: boolean;
  readonly postponed?: boolean;
}

/** How long a close waits for a verdict. A worker that was closed by force, or has lost its lock, stores none. */
const VERDICT_TIMEOUT = 10_000;

const attempted = new WeakSet<Job>();
const tracked = new WeakMap<JobWorker, WeakSet<LiveRuns>>();

export function checkRuns(where: string, runs: LiveRuns): void {
  check(where, typeof runs?.sink === 'function', 'runs', 'the result of createLiveRuns', runs);
}

/**
 * Called as an attempt ends. Only BullMQ knows whether it was the last: a back-off may decline, or the
 * lock may be lost. So runs end once it has stored its verdict, before the worker's own event.
 */
export async function endRunsWithJob(runs: LiveRuns, job: Job, lineage: Lineage, attempt: Attempt): Promise<void> {
  attempted.add(job);
  const worker = workerOf(job);
  if (worker) listenForFailures(worker, runs);
  if (!lineage.members.some(({ runId }) => runId)) return;
  const end = (failed: boolean): Promise<void> => endAll(runs, lineage, failed, attempt);
  // A test's stand-in for a job gets no verdict.
  if (typeof job.moveToCompleted !== 'function') return end(attempt.outcome !== 'succeeded');
  // The processor has moved the job itself.
  if (job.finishedOn) return end(await job.isFailed().catch(() => attempt.outcome !== 'succeeded'));
  const release = holdOpen(attempt.postponed ? undefined : runs);
  const timer = later(VERDICT_TIMEOUT, release).unref();
  const settle = async (ending: Promise<void> | undefined): Promise<void> => {
    await ending;
    stop(timer);
    release();
  };
  // A part's success goes first. If the worker died in between, nobody would run the completed job again to tell of it.
  const settlePart: Hook = () => settleParts(runs, lineage, false, attempt);
  after(job, 'moveToCompleted', () => settle(endRuns(runs, lineage, false, attempt)), settlePart);
  after(job, 'moveToFailed', () => settle(job.finishedOn ? end(true) : undefined));
}

type Hook = () => Promise<unknown> | undefined;

function after(job: Job, method: 'moveToCompleted' | 'moveToFailed', then: Hook, first?: Hook): void {
  const move = job[method] as (...args: unknown[]) => Promise<unknown>;
  async function moveThen(...args: unknown[]): Promise<unknown> {
    const before = first?.();
    if (before) await before;
    const next = await move.apply(job, args);
    await then();
    return next;
  }
  Object.defineProperty(job, method, { value: moveThen, configurable: true, writable: true });
}

async function endAll(runs: LiveRuns, lineage: Lineage, failed: boolean, attempt: Attempt): Promise<void> {
  await Promise.all([settleParts(runs, lineage, failed, attempt), endRuns(runs, lineage, failed, attempt)]);
}

async function endRuns(runs: LiveRuns, lineage: Lineage, failed: boolean, attempt: Attempt): Promise<void> {
  const own = runOf(lineage);
  const outcomes = new Map<string, Outcome>();
  for (const id of runsEndedBy(lineage, failed)) outcomes.set(id, failed ? 'failed' : 'succeeded');
  // A cancelled child may leave its parent waiting for good, so it does not leave the end to the root.
  const stopped = failed && attempt.outcome === 'cancelled';
  if (own && (outcomes.has(own) ? stopped || attempt.runCancelled : stopped && attempt.runCancelled))
    outcomes.set(own, 'cancelled');
  const endings = [...outcomes].map(([id, outcome]) =>
    runs.end(id, outcome).catch((error) => report('store-failed', `The end of run ${id} is not confirmed`, error)),
  );
  // The worker may hold the lock of its next job already, and must not depend on the store.
  if (endings.length > 0) await settlesWithin(shared.flushTimeout, Promise.all(endings));
}

/** Resolves once the store has the verdicts, or is known to be failing. */
function settleParts(runs: LiveRuns, lineage: Lineage, failed: boolean, { scope }: Attempt): ReturnType<Hook> {
  const stored: unknown[] = [];
  for (const [index, { runId, part }] of jobsEndedBy(lineage, failed).entries()) {
    if (runId === undefined || part === undefined) continue;
    const options: AttemptSinkOptions = { [ATTEMPT]: { job: '', part, settles: true } };
    const sink: AttemptSink = runs.sink(runId, options);
    sink[ATTEMPT]?.settle(failed ? 'failed' : 'succeeded', index === 0 ? scope : undefined);
    stored.push(sink[ATTEMPT]?.stored());
  }
  return stored.length > 0 ? Promise.all(stored) : undefined;
}

function listenForFailures(worker: JobWorker, runs: LiveRuns): void {
  const known = tracked.get(worker) ?? new WeakSet();
  if (known.has(runs)) return;
  tracked.set(worker, known.add(runs));
  worker.on?.('failed', (job, error) => {
    if (!job?.finishedOn || attempted.has(job)) return;
    void lineageOf(job)
      .then(async (lineage) => {
        await showFailedPart(runs, job, lineage, error);
        await endAll(runs, lineage, true, {});
      })
      .finally(holdOpen(runs));
  });
}

/** No attempt has told of this failure, so a page would count a failed part and list none. A parent has its child's. */
async function showFailedPart(runs: LiveRuns, job: Job, { members }: Lineage, error: Error): Promise<void> {
  const { runId, part } = members[0] ?? {};
  if (part === undefined || /^child .* failed$/.test(error?.message)) return;
  const attempt = { name: job.name || job.queueName, runId, part, carrier: carrierIn(job.data) };
  await runs.attempt(attempt, () => Promise.reject(error)).catch(() => {});
}

export interface TrackFailuresOptions {
  runs: LiveRuns;
}

/**
 * Fails the run of each job that the worker gives up without calling its processor, such as one that
 * stalled too often. `scopedProcessor` does so too, but it meets its worker only with the first job.
 *
 * @example
 * trackFailures(new Worker('imports', scopedProcessor(importFile, { runs }), { connection }), { runs });
 */
export function trackFailures(worker: Pick<Worker, 'name' | 'close'>, options: TrackFailuresOptions): void {
  check('trackFailures', typeof (worker as JobWorker)?.on === 'function', 'worker', 'a BullMQ Worker', worker);
  checkKeys('trackFailures', options, ['runs']);
  checkRuns('trackFailures', options.runs);
  listenForFailures(worker as JobWorker, options.runs);
}
