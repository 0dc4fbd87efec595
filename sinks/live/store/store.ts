import type { OPEN_STORE } from '../../../src/core/for-sinks.js';
import type { Limits } from '../limits.js';
import type { Listing, Query } from './listing.js';
import type { RunRecord } from './record.js';

/** JSON never holds a raw line break, so joined messages can be split again, and are a valid array body as they are. */
export const SEPARATOR = ',\n';

/** Messages at consecutive positions, joined by `SEPARATOR`. */
export interface Chunk {
  /** The position before its first message, and that of its last. */
  readonly from: number;
  readonly to: number;
  readonly text: string;
}

/** A change as watchers get it, encoded once for all of them. */
export interface Notice {
  readonly epoch: string;
  readonly update: number;
  readonly position: number;
  readonly ended: boolean;
  readonly frame: Buffer;
}

/** A notice whose frame is `opening`, the text of the commit's chunk and `CLOSING`. Redis is thus sent that text once. */
export interface Draft extends Omit<Notice, 'frame'> {
  readonly opening: string;
}

export const CLOSING = ']}';

export interface Commit {
  /** The tag of the record to replace; empty if there must be none. */
  readonly expected: string;
  /** It goes on in the stored record's epoch, so it must be refused where `inspect` would say `restarted`. */
  readonly sameEpoch?: boolean;
  readonly record: RunRecord;
  readonly chunk: Chunk | undefined;
  /** Called only if someone may be listening. Absent when watchers would see no change. */
  readonly notice: (() => Draft) | undefined;
  readonly announceCancel: boolean;
  /** For feeds. Called only if one may be listening, and absent when a list would show no change. */
  readonly listing?: (() => Listing) | undefined;
  /** The record's `listedUntil` is new, or the store may have lost its index. */
  readonly reindex?: boolean;
}

/** A record, with what the part of the store that holds it says of itself. */
export interface Sighting {
  readonly record: RunRecord | undefined;
  /** Since the record was written, the store has restarted or failed over, and so may have lost later commits. */
  readonly restarted: boolean;
  /** Milliseconds since the store started, rounded up. Needed only where there is no record. */
  readonly uptime?: number | undefined;
}

export interface Found {
  /** By id, the highest first. At most the query's limit. */
  readonly runs: readonly { readonly id: string; readonly record: RunRecord }[];
  /**
   * The `after` to go on with, unless there is certainly nothing more. A search may stop early to bound its work.
   * It is always the id of a run that has the query's tags, since a feed's reader gets it.
   */
  readonly next: string | undefined;
}

/**
 * Stores know little of what a record means: they swap it, keep it for its `lifeOf`, keep its history until
 * it is `deleted`, find it by the rules in listing.ts, and pass notices on.
 */
export interface Store {
  /** Other processes use it too. */
  readonly shared: boolean;
  /** Goes up whenever listings may have gone missing. */
  readonly gaps: number;
  /** How many runs it holds, if that is cheap to know. */
  readonly size?: number;
  load(id: string): Promise<RunRecord | undefined>;
  /** `load` for a store that can lose data while this process lives. Neither may read from a replica that lags. */
  inspect?(id: string): Promise<Sighting>;
  /**
   * All or nothing. Resolves to false if the stored record was not the expected one, and the commit was certainly never
   * made. After any rejection but an `UnsentError`, it may have been made.
   */
  commit(id: string, commit: Commit): Promise<boolean>;
  /** Chunks that end after `after`, oldest first, up to about `bytes`. */
  history(id: string, after: number, bytes: number): Promise<Chunk[]>;
  /** One listener for each run. Notices may go missing; their `update` numbers show it. */
  subscribe(id: string, listener: (notice: Notice) => void): Promise<void>;
  unsubscribe(id: string): void;
  list(query: Query): Promise<Found>;
  /** One listener, for the listings of all runs as they change. It may be given again. Undefined ends the subscription. */
  subscribeToListings(listener: ((listing: Listing) => void) | undefined): Promise<void>;
  /** This process could not reach the store within the last `lostAfter`, so the silence of others proves nothing. */
  recovering(): boolean;
  /** From now on it keeps the process alive only while it owes an answer. Absent if that is always so. */
  unref?(): void;
  close(): Promise<void>;
}

/** Stored data that this release cannot read. Trying again will not help. */
export class FormatError extends Error {}

/** A run of a newer format must not hide all the others. */
export function skipUnreadable(error: unknown): undefined {
  if (!(error instanceof FormatError)) throw error;
}

/** A failure that certainly left the store unchanged. */
export class UnsentError extends Error {}

export interface StoreHost {
  readonly limits: Limits;
  onCancel(id: string): void;
  /** Whether this process has a run that a cancel could reach. Older copies do not say. Not to be asked while the store opens. */
  isPublishing?(): boolean;
}

/** Where runs are kept. Get one from `redisStore` or `postgresStore`; its inside is not public. */
export interface RunStore {
  [OPEN_STORE](host: StoreHost): Store;
  /** The default of `limits.keepFor`, if that is not `limits.runTtl`. */
  readonly keepFor?: number;
}
