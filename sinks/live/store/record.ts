import { randomBytes } from 'node:crypto';
import type { Counters, Level, Outcome } from '../../../src/core/for-sinks.js';
import { mergeScopes } from '../../../src/protocol/reducer.js';
import { addCounters, countedScopes } from '../../../src/protocol/state.js';
import { trimScopes } from '../../../src/protocol/tree.js';
import { hasEnded, type RunScope, type RunStatus } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import {
  arrangeScopes,
  outcomeOfParts,
  PARTS_SCOPE,
  type Parts,
  settle,
  trimAroundFailures,
  type Verdict,
} from './parts.js';
import type { Applied } from './tickets.js';

/** The stored format's version. */
export const FORMAT = 1;

/** A process at work on a run. */
export interface Lease {
  /** It counts as gone after this time. */
  readonly until: number;
  readonly keepOpen: boolean;
  /** Its running scopes. */
  readonly scopes: readonly string[];
  /** How many attempts at parts it is running. */
  readonly parts?: number | undefined;
}

/** What is known of an epoch that a restart of the store cut off. All positions are that epoch's own. */
export interface PastEpoch {
  readonly epoch: string;
  /** The epoch that followed it, which agrees with it up to `base`. */
  readonly next: string;
  readonly base: number;
  /** The furthest position that a process has had from the store, and the furthest that a watcher claims. */
  readonly proven: number;
  readonly seen: number;
  /** Batches that it may have held after `proven`, and that have been counted since. */
  readonly doubts: readonly (readonly [writer: string, change: number, messages: number])[];
  /** Those of its latest record that is known. */
  readonly revision: number;
  readonly scopesStarted: number;
  readonly counted?: Counters | undefined;
}

/** What a run is opened with. Runs of older releases have none of it, and are in no list. */
export interface Identity {
  readonly name: string | undefined;
  readonly tags: readonly string[];
  readonly createdAt: number;
  readonly parts?: Parts | undefined;
}

export type Counts = Partial<Record<Level, number>>;

/** All of a run but its messages. The functions here are pure, and are the only rules that any store follows. */
export interface RunRecord extends Partial<Identity> {
  readonly v: typeof FORMAT;
  readonly epoch: string;
  /** The position at which this epoch began. Up to here, earlier epochs agree with it. */
  readonly base: number;
  /** The latest epochs before this one, oldest first. */
  readonly past?: readonly PastEpoch[];
  /** Counts every commit, and `update` those that watchers see. */
  readonly revision: number;
  readonly update: number;
  /** How many messages the run has had, with the dropped and the trimmed. */
  readonly position: number;
  readonly status: RunStatus;
  readonly stalledAt?: number | undefined;
  readonly cancelRequested: boolean;
  readonly scopes: readonly RunScope[];
  readonly scopesStarted: number;
  /** The counters of scopes that have been trimmed, and of parts that have settled. */
  readonly counted?: Counters | undefined;
  readonly leases: Readonly<Record<string, Lease>>;
  /** The last change of each recent writer, so that one whose answer was lost is not made twice. */
  readonly applied: readonly Applied[];
  /** The JSON of `updateState`. */
  readonly state?: string | undefined;
  /** The epoch in which it last changed. */
  readonly stateEpoch?: string | undefined;
  /** The JSON of what the job returned, if that is exposed. */
  readonly result?: string | undefined;
  /** The memory store has given it up to make room. */
  readonly resultGone?: true | undefined;
  readonly startedAt?: number | undefined;
  readonly endedAt?: number | undefined;
  readonly counts?: Readonly<Counts> | undefined;
  /** A store with an index of its own keeps the run in it until then. */
  readonly listedUntil?: number | undefined;
  /** It stays as an empty shell, so that a publisher does not take it for lost and put it back. */
  readonly deleted?: true;
}

export function randomName(): string {
  return randomBytes(9).toString('base64url');
}

export function newRecord(): RunRecord {
  const counts = { base: 0, revision: 0, update: 0, position: 0, scopesStarted: 0 };
  return {
    v: FORMAT,
    epoch: randomName(),
    ...counts,
    status: 'pending',
    cancelRequested: false,
    scopes: [],
    leases: {},
    applied: [],
  };
}

export function tagOf(record: RunRecord | undefined): string {
  return record ? `${record.epoch}:${record.revision}` : '';
}

/** `lost` is a guess from silence, so a publisher that turns up after all may still set it right. */
export function isFinal({ status }: Pick<RunRecord, 'status'>): boolean {
  return hasEnded(status) && status !== 'lost';
}

/** Messages as JSON, joined by `SEPARATOR`. */
export interface Joined {
  readonly count: number;
  readonly text: string;
}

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

/** Adds the counters of the scopes that go. A part's come with its verdict. A failed attempt's are left out, since a retry counts the same things again. */
export function countTrimmed(
  counted: Counters | undefined,
  all: readonly RunScope[],
  kept: readonly RunScope[],
): Counters | undefined {
  if (all === kept) return counted;
  const going = countedScopes(all).filter((scope) => !kept.includes(scope));
  return addCounters(
    counted,
    going.filter(({ job, part, status }) => job === undefined || (status === 'succeeded' && part === undefined)),
  );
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

/** Keeps only what tells the run's publishers that it is over, and whether to abort. The tags say which feeds to tell. */
export function deleteRun(record: RunRecord): RunRecord {
  if (record.deleted) return record;
  const { epoch, base, past, revision, update, position, applied, tags, cancelRequested } = record;
  return {
    ...newRecord(),
    epoch,
    base,
    past,
    revision,
    update,
    position,
    applied,
    tags,
    cancelRequested,
    status: 'cancelled',
    deleted: true,
  };
}

/** How long to keep a run after this change. One whose process may have died is kept until it can be found lost. */
export function lifeOf(
  { status, leases, deleted, cancelRequested }: RunRecord,
  { runTtl, keepFor = runTtl }: Limits,
): number {
  // The job of a cancelled run may wait in its queue for long.
  if (deleted) return cancelRequested ? Math.max(runTtl, keepFor) : runTtl;
  if (hasEnded(status)) return keepFor;
  return status === 'stalled' || Object.keys(leases).length > 0 ? Math.max(runTtl, keepFor) : runTtl;
}

export function requestCancel(record: RunRecord, now: number): RunRecord {
  return isFinal(record) || record.cancelRequested ? record : endIfAbandoned({ ...record, cancelRequested: true }, now);
}

/** With no process at work on the run, none would ever act on a cancel. */
function endIfAbandoned(record: RunRecord, now: number): RunRecord {
  return record.cancelRequested && Object.keys(record.leases).length === 0 ? endRun(record, 'cancelled', now) : record;
}

export function endRun(
  record: RunRecord,
  status: Outcome | 'lost',
  now: number,
  callers: readonly string[] = [],
): RunRecord {
  const scopes = record.scopes.map((scope): RunScope => {
    if (scope.status !== 'running') return scope;
    // `runs.end` may be called from inside the scope that publishes.
    const endsWithRun =
      scope.parentId === undefined && (scope.id === PARTS_SCOPE || callers.includes(scope.id)) && status !== 'lost';
    return endsWithRun
      ? { ...scope, status, duration: Math.max(0, now - scope.startTime), activity: undefined }
      : unfinished(scope);
  });
  return { ...record, status, stalledAt: undefined, endedAt: now, scopes, leases: {} };
}

function unfinished(scope: RunScope): RunScope {
  return { ...scope, status: 'unfinished', activity: undefined };
}

/** Before this time `reap` has nothing to do, to a record that was read at `now` or to any that follows it. */
export function safeUntil({ leases, stalledAt }: RunRecord, limits: Limits, now: number): number {
  if (stalledAt !== undefined) return now;
  return Math.min(now + limits.lostAfter, ...Object.values(leases).map(({ until }) => until));
}

/** Acts on publishers that have fallen silent. Returns the same record if there are none. */
export function reap(record: RunRecord, limits: Limits, now: number): RunRecord {
  if (record.stalledAt !== undefined)
    return now - record.stalledAt > limits.stalledFor ? endRun(record, 'lost', record.stalledAt) : record;
  if (!Object.values(record.leases).some(({ until }) => until < now)) return record;
  const leases = Object.entries(record.leases);
  const gone = leases.filter(([, lease]) => lease.until < now).map(([, lease]) => lease);
  const orphans = new Set(gone.flatMap((lease) => lease.scopes));
  const next: RunRecord = {
    ...record,
    scopes: record.scopes.map((scope) => (orphans.has(scope.id) ? unfinished(scope) : scope)),
    leases: Object.fromEntries(leases.filter(([, lease]) => !gone.includes(lease))),
  };
  if (gone.length < leases.length) return next;
  const stalledAt = Math.max(...gone.map((lease) => lease.until));
  // It may be found lost days later, and did not run for that long.
  const lastSign = stalledAt - limits.lostAfter;
  if (gone.some((lease) => !lease.keepOpen)) return endRun(next, 'lost', lastSign);
  if (next.cancelRequested) return endRun(next, 'cancelled', now);
  // The queue gives a dead worker's parts to another, however long that takes.
  return next.parts ? next : reap({ ...next, status: 'stalled', stalledAt }, limits, now);
}
