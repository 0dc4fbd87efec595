import type { Counters, Level, Progress } from '../core/types/index.js';
import type { RunParts, RunStatus } from './wire.js';

/** A run as a list shows it. Times are in milliseconds since 1970. */
export interface RunSummary {
  readonly id: string;
  /** The name that it was opened with, or else that of its first scope. */
  readonly name?: string | undefined;
  /** A feed has them only if its token is for all runs. */
  readonly tags?: readonly string[] | undefined;
  readonly status: RunStatus;
  readonly progress?: Progress | undefined;
  readonly activity?: string | undefined;
  readonly counters?: Counters | undefined;
  readonly parts?: RunParts | undefined;
  readonly createdAt: number;
  readonly startedAt?: number | undefined;
  readonly endedAt?: number | undefined;
  /** How many messages of each level it has had. */
  readonly counts: Readonly<Partial<Record<Level, number>>>;
  readonly traceId?: string | undefined;
  readonly cancelRequested: boolean;
}

export interface RunFilter {
  /** A run must have all of them. In a feed, only a token for all runs may give any. */
  tags?: readonly string[] | undefined;
  /** A run must have one of them. */
  status?: RunStatus | readonly RunStatus[] | undefined;
  /** A run's id or trace id, or the beginnings of words in its name. In Postgres, also words of its messages. */
  search?: string | undefined;
  /** The size of a page: 20 by default, and 100 at most. */
  limit?: number | undefined;
}

/** One page of a feed, as it stands now. */
export interface FeedFrame {
  readonly type: 'runs';
  /** The page, newest first. */
  readonly ids: readonly string[];
  /** Those of its runs that this watch has not been sent in their present state. */
  readonly changed: readonly RunSummary[];
  /** The `after` of the next page, if there may be one. */
  readonly next?: string | undefined;
  /** The server's clock. */
  readonly time: number;
}
