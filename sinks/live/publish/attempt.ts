// What `runs.attempt` and the BullMQ adapter share: one try at a queued job, as its run sees it.
import { createHash } from 'node:crypto';
import { countersOf, flushAll, type Outcome, type Scope } from '../../../src/core/for-sinks.js';
import type { Attachment } from './publisher.js';
import type { Publishers } from './publishers.js';

/** Installed copies share these two shapes, under the key ATTEMPT: this in the options of `runs.sink`, and `Attempt` on the sink. */
export interface AttemptAt {
  /** The same for each try at one job. */
  readonly job: string;
  readonly part: number | undefined;
  /** Its progress replaces that of earlier tries at once, and the end of its scope waits for no commit. */
  readonly settles: boolean;
}

export interface Attempt {
  /** Resolves once a cancel that came while the job waited has reached its scope. */
  started(): Promise<unknown> | undefined;
  /** Whether the run has been cancelled. */
  readonly cancelled: boolean;
  /** Gives the job's final outcome, with the scope whose counts then stand. */
  settle(outcome: Outcome, scope: Scope | undefined): void;
  /** Resolves once the store has all of it, or is known to be failing. */
  stored(): Promise<unknown> | undefined;
}

export function attachmentFor(id: string, keepOpen: boolean, at: AttemptAt | undefined): Attachment {
  if (!at) return { keepOpen };
  const { job, part, settles } = at;
  if (part !== undefined) return { keepOpen, job: `#${part}`, part };
  // A job's id may be private, and watchers need only tell jobs apart.
  return {
    keepOpen,
    job: createHash('sha256').update(`${id} ${job}`).digest('base64url').slice(0, 10),
    replaces: settles,
  };
}

export function attemptIn(id: string, publishers: Publishers, { part }: AttemptAt): Attempt {
  let publisher = publishers.active.get(id);
  // A job must not wait for a store that is away. What it has to say is kept, and tried again.
  const stored = (): Promise<unknown> | undefined =>
    publishers.failing ? undefined : flushAll([{ flush: () => publishers.active.get(id)?.tryFlush() }]);
  return {
    started() {
      publisher = publishers.active.get(id);
      return publisher?.isInformed ? undefined : stored();
    },
    get cancelled(): boolean {
      return publisher?.isCancelled === true;
    },
    settle: (outcome, scope) => publishers.for(id).settle({ part, outcome, counters: scope && countersOf(scope) }),
    stored,
  };
}
