// What a publisher's batch does to a run's record.
import type { Counters, Level, Outcome } from '../../../src/core/for-sinks.js';
import { mergeScopes } from '../../../src/protocol/reducer.js';
import { addCounters } from '../../../src/protocol/state.js';
import { trimScopes } from '../../../src/protocol/tree.js';
import type { RunScope } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import { arrangeScopes, outcomeOfParts, settle, trimAroundFailures, type Verdict } from '../store/parts.js';
import {
  type Counts,
  countTrimmed,
  endIfAbandoned,
  endRun,
  type Joined,
  type Lease,
  type RunRecord,
  reap,
} from '../store/record.js';

/** What one process has to say about a run since it last did. */
export interface Batch {
  readonly publisher: string;
  /** Absent when it has no scope running. */
  readonly lease: Omit<Lease, 'until'> | undefined;
  readonly scopes: readonly RunScope[];
  readonly scopesStarted: number;
  /** Messages dropped ahead of `messages`. */
  readonly skipped: number;
  readonly messages: Joined;
  readonly counts?: Counts | undefined;
  /** The counters of scopes that did not fit into `scopes`. */
  readonly counted?: Counters | undefined;
  readonly result?: { readonly json: string | undefined } | undefined;
  readonly verdicts?: readonly Verdict[] | undefined;
  /** A job whose earlier attempts give up their progress. */
  readonly retried?: string | undefined;
  readonly outcome: Outcome | undefined;
}

export function applyBatch(record: RunRecord, batch: Batch, limits: Limits, now: number): RunRecord {
  const leases = renewLease(record.leases, batch, now + limits.lostAfter);
  const active = batch.lease !== undefined || batch.scopesStarted > 0;
  const verdicts = batch.verdicts ?? [];
  // A part that a cancel has stopped did not fail.
  const standing = record.cancelRequested ? verdicts.filter(({ outcome }) => outcome === 'succeeded') : verdicts;
  const { parts, first = [] } = record.parts ? settle(record.parts, standing) : {};
  const all = mergeScopes(withoutProgress(record.scopes, batch.retried), batch.scopes);
  const merged = parts ? arrangeScopes(all, parts, record.name) : all;
  const scopes = parts ? trimAroundFailures(merged, limits.scopes) : trimScopes(merged, limits.scopes);
  const next: RunRecord = {
    ...record,
    status: active ? 'running' : record.status,
    stalledAt: active ? undefined : record.stalledAt,
    position: record.position + batch.skipped + batch.messages.count,
    scopes,
    parts,
    counted: countTrimmed(addCounters(record.counted, [...first, { counters: batch.counted }]), merged, scopes),
    scopesStarted: record.scopesStarted + batch.scopesStarted,
    result: batch.result ? batch.result.json : record.result,
    startedAt: record.startedAt ?? (active ? (batch.scopes[0]?.startTime ?? now) : undefined),
    endedAt: active ? undefined : record.endedAt,
    counts: batch.counts ? addCounts(record.counts, batch.counts) : record.counts,
    leases,
  };
  const outcome = batch.outcome ?? outcomeOf(next, verdicts);
  if (outcome) return endRun(next, outcome, now, batch.lease?.scopes);
  // A retry shows up the attempt before it, if nobody was watching when that one's process died.
  return batch.lease ? reap(next, limits, now) : endIfAbandoned(next, now);
}

function withoutProgress(scopes: readonly RunScope[], job: string | undefined): readonly RunScope[] {
  if (job === undefined) return scopes;
  return scopes.map((scope) => (scope.job === job && scope.progress ? { ...scope, progress: undefined } : scope));
}

function outcomeOf({ parts, cancelRequested }: RunRecord, verdicts: readonly Verdict[]): Outcome | undefined {
  if (verdicts.length > 0 && cancelRequested) return 'cancelled';
  return parts ? outcomeOfParts(parts) : verdicts.find(({ part }) => part === undefined)?.outcome;
}

function renewLease(leases: RunRecord['leases'], { publisher, lease }: Batch, until: number): RunRecord['leases'] {
  const next: Record<string, Lease> = {};
  // A loop, since rest and spread with a computed key take V8's slow path.
  for (const name of Object.keys(leases)) if (name !== publisher) next[name] = leases[name] as Lease;
  if (lease) next[publisher] = { keepOpen: lease.keepOpen, scopes: lease.scopes, parts: lease.parts, until };
  return next;
}

function addCounts(counts: Counts = {}, added: Counts): Counts {
  const sum = { ...counts };
  for (const level of Object.keys(added) as Level[]) sum[level] = (sum[level] ?? 0) + (added[level] as number);
  return sum;
}
