// What lists and feeds know of a run, and the rules for finding one, which are the same in every store.
import type { RunSummary } from '../../../src/protocol/feed.js';
import { activityOf, addCounters, countedScopes } from '../../../src/protocol/state.js';
import type { RunParts, RunStatus } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import type { RunRecord } from './record.js';
import { fitsSearch, type Search } from './search.js';

export interface Listing {
  readonly summary: RunSummary & { readonly tags: readonly string[] };
  /** Tells the later of two listings of one run. */
  readonly revision: number;
  readonly deleted?: true | undefined;
  /** When its first lease or its place in the lists runs out. Earlier releases do not say. */
  readonly checkAt?: number | undefined;
}

export interface Query extends Search {
  readonly tags: readonly string[];
  readonly statuses: readonly RunStatus[] | undefined;
  readonly limit: number;
  /** Only runs with a lower id, which are the older ones. */
  readonly after: string | undefined;
}

export function listingOf(id: string, record: RunRecord): Listing {
  const {
    tags = [],
    status,
    createdAt = 0,
    startedAt,
    endedAt,
    counts = {},
    cancelRequested,
    revision,
    deleted,
  } = record;
  const roots = record.scopes.filter(({ parentId }) => parentId === undefined);
  const name = record.name ?? roots[0]?.name;
  const progress = roots.findLast((root) => root.progress)?.progress;
  const traceId = roots.findLast((root) => root.traceId)?.traceId;
  const activity = activityOf(record.scopes);
  const counters = addCounters(record.counted, countedScopes(record.scopes));
  return {
    summary: {
      id,
      name,
      tags,
      status,
      progress,
      activity,
      counters,
      parts: partsOf(record),
      createdAt,
      startedAt,
      endedAt,
      counts,
      traceId,
      cancelRequested,
    },
    revision,
    deleted,
    checkAt: Math.min(record.listedUntil ?? 0, heldUntil(record)),
  };
}

export function partsOf({ parts, leases }: RunRecord): RunParts | undefined {
  if (!parts) return undefined;
  const { total, succeeded, failed } = parts;
  const attempts = Object.values(leases).reduce((sum, lease) => sum + (lease.parts ?? 0), 0);
  return { total, running: Math.min(attempts, total - succeeded - failed), succeeded, failed };
}

/** Until then, no publisher of the run can be found dead. */
export function heldUntil({ leases, stalledAt }: RunRecord): number {
  return stalledAt ?? Math.min(...Object.values(leases).map(({ until }) => until));
}

/** Whether the run can have expired or lost its publisher by now, neither of which is announced. */
export function mayHaveGone({ summary, checkAt = 0 }: Listing, { keepFor, runTtl }: Limits, now: number): boolean {
  const { createdAt, endedAt } = summary;
  return Math.min(checkAt, endedAt === undefined ? createdAt + runTtl : endedAt + keepFor) <= now;
}

export function hasTags(own: readonly string[] = [], wanted: readonly string[]): boolean {
  return wanted.every((tag) => own.includes(tag));
}

/** Whether a run fits all of a query but its search. */
export function fitsFilters({ summary, deleted }: Listing, { tags, statuses, after }: Query): boolean {
  if (deleted || summary.createdAt === 0 || (after !== undefined && summary.id >= after)) return false;
  return hasTags(summary.tags, tags) && (statuses?.includes(summary.status) ?? true);
}

export function fits(id: string, record: RunRecord, query: Query): boolean {
  const listing = listingOf(id, record);
  return fitsFilters(listing, query) && fitsSearch(listing.summary, query);
}
