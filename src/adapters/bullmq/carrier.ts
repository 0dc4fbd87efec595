import type { Job } from 'bullmq';
import { readPart } from '../../../sinks/live/attempt.js';
import { checkRunId } from '../../../sinks/live/options.js';
import { check, checkKeys, isRecord } from '../../core/base/checks.js';
import { parseCarrier } from '../../core/scope/carrier.js';
import { CurrentScope } from '../../core/scope/current.js';
import type { Carrier } from '../../core/types/scope.js';

/** Where a job's data holds the carrier. */
const KEY = '$scopebus';

/**
 * A copy of a job's data with the current carrier in it, for `add`, `addBulk` and flows.
 *
 * @example
 * await queue.add('import', withCarrier({ file }, { runId: run.id }));
 */
export function withCarrier<Data extends object>(data: Data, options: { runId?: string; part?: number } = {}): Data {
  check('withCarrier', isRecord(data), 'data', 'an object', data);
  checkKeys('withCarrier', options, ['runId', 'part']);
  // Never the scope's own run by default: a follow-up job would take over that run, and end it.
  const { runId: _, ...carrier } = CurrentScope.carrier();
  if (options.runId !== undefined) checkRunId('withCarrier', options.runId);
  const { runId, part } = options;
  check('withCarrier', readPart(part) !== -1, 'part', 'the number of a part, from 0', part);
  check('withCarrier', part === undefined || runId !== undefined, 'runId', 'given with a part', runId);
  return { ...data, [KEY]: { ...carrier, runId, ...(part !== undefined && { part }) } };
}

export function carrierIn(data: unknown): Carrier | undefined {
  return (data as Record<string, Carrier | undefined> | null | undefined)?.[KEY];
}

/**
 * Keeps the carrier with its job while the processor works with the data. Spread into a follow-up
 * job, it would give that job the run; left out of `updateData`, the next attempt would lose the run.
 */
export function takeCarrier(job: Job): Carrier | undefined {
  const carrier = carrierIn(job.data);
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

export function runIdOf(carrier: Carrier | undefined): string | undefined {
  if (carrier?.runId === undefined) return undefined;
  try {
    const { runId } = parseCarrier(carrier);
    checkRunId('scopedProcessor', runId);
    return runId;
  } catch {
    // Opening the job's scope reports a bad carrier.
    return undefined;
  }
}
