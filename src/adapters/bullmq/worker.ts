import type { Job } from 'bullmq';

/** A job as it is stored. Its objects may still be JSON text. */
export interface StoredJob {
  data?: unknown;
  opts?: unknown;
  parent?: unknown;
}

/** What this folder uses of a worker, across BullMQ's versions. */
export interface JobWorker {
  readonly opts?: { readonly telemetry?: unknown };
  on?(event: 'failed', listener: (job: Job | undefined, error: Error) => void): unknown;
  /** From version 6 on. */
  getBackend?(): {
    forQueue(name: string, prefix?: string): { getJobData(id: string): Promise<StoredJob | undefined> };
  };
  /** Before version 6. */
  readonly client?: Promise<{ hgetall(key: string): Promise<StoredJob> }>;
}

/** The `queue` of a job that is being processed is its worker. */
export function workerOf(job: Job): JobWorker | undefined {
  return Reflect.get(job, 'queue');
}

/** Reads a job of any queue through the worker's own connection. */
export async function readJob(worker: JobWorker, queueKey: string, id: string): Promise<StoredJob | undefined> {
  if (!worker.getBackend) return (await worker.client)?.hgetall(`${queueKey}:${id}`);
  // A prefix may hold colons, and a queue's name may not.
  const colon = queueKey.lastIndexOf(':');
  const prefix = colon === -1 ? undefined : queueKey.slice(0, colon);
  return worker
    .getBackend()
    .forQueue(queueKey.slice(colon + 1), prefix)
    .getJobData(id);
}
