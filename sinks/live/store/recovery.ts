import { mergeScopes } from '../../../src/protocol/reducer.js';
import { trimScopes } from '../../../src/protocol/tree.js';
import type { Cursor } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import { mergeParts, newParts } from './parts.js';
import { endRun, isFinal, type PastEpoch, type RunRecord, randomName } from './record.js';
import { hasTicket, mergeTickets, type Ticket } from './tickets.js';

// A store that restarts may have gone back in time, so the run goes on in a new epoch and no position is used twice in
// one. Whoever saw more of the old epoch says so later, in any order and any number of times. The record notes how far
// that epoch is known to have got, and moves the run's position on by what is news. All of these functions are pure.

const REMEMBERED_EPOCHS = 8;
/** A cursor comes from outside, so its word alone adds no more than this, or half of history, to an epoch. */
const MAX_CLAIM = 10_000;

/** The part of a record that proves how far a run had got. */
export type Proof = Pick<RunRecord, 'epoch' | 'revision' | 'position' | 'status' | 'applied'>;

/** Where a batch went, if the commit that got no answer was made. */
export interface Doubt {
  readonly epoch: string;
  readonly from: number;
}

export interface Evidence {
  /** The store's word that it has restarted since the record was written. */
  readonly restarted: boolean;
  /** The whole record, as a publisher last saw it. */
  readonly known?: RunRecord | undefined;
  readonly proof?: Proof | undefined;
  readonly cursor?: Cursor | undefined;
}

export interface Recovered {
  readonly record: RunRecord;
  /** Whether the evidence shows a loss that the record did not. */
  readonly lost: boolean;
}

/** Squares a stored record with the evidence. It gives the same record if they agree. */
export function recover(stored: RunRecord, evidence: Evidence, limits: Limits, now: number): Recovered {
  const { restarted, known, cursor } = evidence;
  const proofs = [known, evidence.proof].filter((proof) => proof !== undefined);
  const replaced = known !== undefined && continues(known, stored);
  const start = replaced ? known : stored;
  const behind = replaced || proofs.some((proof) => proof.epoch === start.epoch && isAhead(proof, start));
  const begun = restarted || behind ? beginEpoch(start, limits, now) : start;
  let record = known ? adoptDetails(begun, known, limits) : begun;
  for (const proof of proofs) record = acceptProof(record, proof, now);
  // Nothing follows an end, so no cursor can be ahead of one in its own epoch.
  if (cursor && !(isFinal(stored) && cursor.epoch === stored.epoch)) record = acceptCursor(record, cursor, limits);
  return { record, lost: behind || record.position > begun.position || record.status !== begun.status };
}

export function beginEpoch(record: RunRecord, limits: Limits, now: number): RunRecord {
  const epoch = randomName();
  // Publishers could not renew while the store was away.
  const leases = Object.entries(record.leases).map(([name, lease]) => [
    name,
    { ...lease, until: now + limits.lostAfter },
  ]);
  return {
    ...record,
    epoch,
    base: record.position,
    past: [...(record.past ?? []).slice(1 - REMEMBERED_EPOCHS), closeEpoch(record, record.epoch, epoch)],
    leases: Object.fromEntries(leases),
  };
}

/** The position up to which what a watcher holds is true of the record's epoch. */
export function agreedPosition(record: RunRecord, { epoch, position }: Cursor): number {
  if (epoch === record.epoch) return position;
  return Math.min(position, record.past?.find((past) => past.epoch === epoch)?.base ?? record.base);
}

/**
 * Places a batch whose earlier commit got no answer before the store restarted. It is counted once either way, and its
 * messages are sent again only if no watcher can have kept them.
 */
export function settleDoubts(
  before: RunRecord,
  after: RunRecord,
  doubts: readonly Doubt[],
  [writer, change]: Ticket,
): { record: RunRecord; resend: boolean } {
  for (const { epoch, from } of doubts) {
    if (epoch === before.epoch) continue;
    const past = pastEpoch(before, epoch);
    // A publisher saw what took those positions, and this batch's ticket was not among it.
    if (past.proven > from) continue;
    const doubts = [...past.doubts, [writer, change, after.position - before.position] as const];
    const next = { ...past, doubts };
    const resend = past.seen <= from;
    const position = resend ? after.position : before.position + counted(next) - counted(past);
    return { record: { ...after, position, past: replace(before, past, next) }, resend };
  }
  return { record: after, resend: true };
}

function isAhead(proof: Proof, record: RunRecord): boolean {
  return proof.revision > record.revision || proof.position > record.position;
}

/** Whether `known` is a later state of the very history that is stored. */
function continues(known: RunRecord, stored: RunRecord): boolean {
  if (known.position < stored.position) return false;
  if (known.epoch === stored.epoch) return known.revision > stored.revision;
  return known.past?.some(({ epoch }) => epoch === stored.epoch) ?? false;
}

function closeEpoch({ position, revision, scopesStarted, counted }: RunRecord, epoch: string, next: string): PastEpoch {
  return {
    epoch,
    next,
    base: position,
    proven: position,
    seen: position,
    doubts: [],
    revision,
    scopesStarted,
    counted,
  };
}

/** An epoch that the record does not list was lost whole, and so belongs to the latest break. */
function pastEpoch(record: RunRecord, epoch: string): PastEpoch {
  const last = record.past?.at(-1);
  const found = record.past?.find((past) => past.epoch === epoch) ?? (last?.next === record.epoch ? last : undefined);
  // An older release notes nothing but `base` when it begins an epoch.
  return found ?? closeEpoch({ ...record, position: record.base }, epoch, record.epoch);
}

function counted({ proven, seen, doubts }: PastEpoch): number {
  return Math.max(seen, proven + doubts.reduce((sum, [, , count]) => sum + count, 0));
}

function replace({ past = [] }: RunRecord, old: PastEpoch, next: PastEpoch): PastEpoch[] {
  return past.includes(old)
    ? past.map((each) => (each === old ? next : each))
    : [...past.slice(1 - REMEMBERED_EPOCHS), next];
}

function advance(record: RunRecord, past: PastEpoch, next: PastEpoch): RunRecord {
  const position = record.position + Math.max(0, counted(next) - counted(past));
  // While the new epoch has no message, its start can move, and watchers keep what they have.
  const movable = record.position === record.base && past.next === record.epoch;
  const base = movable ? position : record.base;
  return { ...record, position, base, past: replace(record, past, movable ? { ...next, base } : next) };
}

function acceptProof(record: RunRecord, proof: Proof, now: number): RunRecord {
  if (proof.epoch === record.epoch) return record;
  const ended = isFinal(proof) && !isFinal(record) ? endRun(record, proof.status as 'succeeded', now) : record;
  const past = pastEpoch(ended, proof.epoch);
  if (proof.position <= past.proven) return ended;
  const doubts = past.doubts.filter((ticket) => !hasTicket(proof.applied, ticket));
  const applied = mergeTickets(ended.applied, proof.applied);
  return advance({ ...ended, applied }, past, { ...past, proven: proof.position, doubts });
}

function acceptCursor(record: RunRecord, { epoch, position }: Cursor, limits: Limits): RunRecord {
  if (epoch === undefined || epoch === record.epoch || !record.past) return record;
  const past = pastEpoch(record, epoch);
  const seen = Math.min(position, past.proven + Math.min(MAX_CLAIM, Math.floor(limits.history / 2)));
  return seen > Math.max(past.seen, past.proven) ? advance(record, past, { ...past, seen }) : record;
}

/** Takes over the scopes, the state and a cancel from a later record of a past epoch than the run went on from. */
function adoptDetails(record: RunRecord, known: RunRecord, limits: Limits): RunRecord {
  if (known.epoch === record.epoch || isFinal(record)) return record;
  const past = pastEpoch(record, known.epoch);
  if (known.revision <= past.revision) return record;
  const statuses = new Map(record.scopes.map(({ id, status }) => [id, status]));
  const news = known.scopes.filter(
    ({ id, status }) => !statuses.has(id) || (statuses.get(id) === 'running' && status !== 'running'),
  );
  const { revision, scopesStarted, counted, parts } = known;
  const ours = parts && { parts: record.parts ?? newParts(parts.total), counted: record.counted };
  return {
    ...record,
    status: record.status === 'pending' ? 'running' : record.status,
    cancelRequested: record.cancelRequested || known.cancelRequested,
    scopes: trimScopes(mergeScopes(record.scopes, news), limits.scopes),
    scopesStarted: record.scopesStarted + Math.max(0, scopesStarted - past.scopesStarted),
    result: record.result ?? known.result,
    // A publisher that knew nothing of the run may have rebuilt it first.
    ...(record.createdAt === undefined && { name: known.name, tags: known.tags, createdAt: known.createdAt }),
    ...(ours && mergeParts(ours, { parts, counted }, past.counted)),
    state: record.stateEpoch === record.epoch ? record.state : known.state,
    past: replace(record, past, { ...past, revision, scopesStarted, counted }),
  };
}
