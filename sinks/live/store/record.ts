import { randomBytes } from 'node:crypto';
import type { Counters, Level, Outcome } from '../../../src/core/for-sinks.js';
import { addCounters, countedScopes } from '../../../src/protocol/state.js';
import { hasEnded, type RunScope, type RunStatus } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import { PARTS_SCOPE, type Parts } from './parts.js';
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

/** All of a run but its messages. The functions here and in publish/batch.ts are pure, and are the only rules that any store follows. */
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
export function endIfAbandoned(record: RunRecord, now: number): RunRecord {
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
