import type { Job } from 'bullmq';
import { readPart } from '../../../sinks/live/attempt.js';
import { report } from '../../core/context/problems.js';
import { carrierIn, runIdOf } from './carrier.js';
import { readJob, type StoredJob, workerOf } from './worker.js';

interface Member {
  readonly hasCarrier: boolean;
  readonly runId: string | undefined;
  readonly part: number | undefined;
  readonly failsParent: boolean;
  readonly parent: { readonly id?: string; readonly queueKey: string } | undefined;
}

export interface Lineage {
  /** The job, then its parent, and so on up to the root of its flow. */
  readonly members: readonly Member[];
  /** False if an ancestor could not be read. Any run may then belong to it. */
  readonly complete: boolean;
}

/** Never rejects. It costs one read for each ancestor, so none for a job outside a flow. */
export async function lineageOf(job: Job): Promise<Lineage> {
  const worker = workerOf(job);
  let member = memberOf(job.data, job.opts, job.parent);
  const members = [member];
  const seen = new Set<string>();
  try {
    while (worker && member.parent?.id !== undefined) {
      const { queueKey, id } = member.parent;
      // Ids can be used again once a job is removed, so parents can form a circle.
      if (seen.has(`${queueKey}:${id}`)) break;
      seen.add(`${queueKey}:${id}`);
      const stored: StoredJob = (await readJob(worker, queueKey, id)) ?? {};
      member = memberOf(decode(stored.data), decode(stored.opts), decode(stored.parent));
      members.push(member);
    }
    return { members, complete: true };
  } catch (error) {
    report('store-failed', `The flow of job ${job.id} could not be read, so the job will end no run`, error);
    return { members, complete: false };
  }
}

function decode(field: unknown): unknown {
  return typeof field === 'string' ? JSON.parse(field) : field;
}

function memberOf(data: unknown, options: unknown, parent: unknown): Member {
  const carrier = carrierIn(data);
  // Versions differ in where they keep this option, and in whether they shorten its name.
  const flags: { fpof?: boolean; failParentOnFailure?: boolean } = { ...Object(options), ...Object(parent) };
  return {
    hasCarrier: carrier !== undefined,
    runId: runIdOf(carrier),
    part: readPart((carrier as { part?: unknown } | undefined)?.part),
    failsParent: Boolean(flags.fpof || flags.failParentOnFailure),
    parent: (parent ?? undefined) as Member['parent'],
  };
}

/** The run that the job publishes to: that of the nearest carrier. */
export function runOf({ members }: Lineage): string | undefined {
  return members.find(({ hasCarrier }) => hasCarrier)?.runId;
}

/** The job, and if it failed, each parent that its child may fail. */
export function jobsEndedBy({ members }: Lineage, failed: boolean): readonly Member[] {
  let count = 1;
  while (failed && members[count - 1]?.failsParent) count++;
  return members.slice(0, count);
}

/** A run ends with the highest job that names it, unless that job is only a part of it. */
export function runsEndedBy(lineage: Lineage, failed: boolean): Set<string> {
  if (!lineage.complete) return new Set();
  const jobs = jobsEndedBy(lineage, failed);
  const ended = new Set(jobs.flatMap(({ runId }) => runId ?? []));
  const parts = jobs.filter(({ part }) => part !== undefined);
  for (const { runId } of [...parts, ...lineage.members.slice(jobs.length)]) if (runId) ended.delete(runId);
  return ended;
}
