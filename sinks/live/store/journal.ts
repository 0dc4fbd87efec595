import { pause, report } from '../../../src/core/for-sinks.js';
import type { Cursor } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import { differsForWatchers, draftNotice } from './frames.js';
import { type Listing, listingOf } from './listing.js';
import {
  endRun,
  type Identity,
  type Joined,
  lifeOf,
  newRecord,
  type RunRecord,
  randomName,
  reap,
  tagOf,
} from './record.js';
import { beginEpoch, type Doubt, type Proof, type Recovered, recover, settleDoubts } from './recovery.js';
import { type Commit, type Sighting, type Store, UnsentError } from './store.js';
import { addTicket, hasTicket, type Ticket } from './tickets.js';

const MAX_CONFLICTS = 200;
const REMEMBERED_RUNS = 5000;

export interface Change {
  /** May be called more than once. Returning the same record changes nothing. */
  apply(record: RunRecord): RunRecord;
  /** They take the last positions of the new record. */
  readonly messages?: Joined;
  /** Given to a change that must not be made twice. To try again after a failure, pass the same `Change`. */
  readonly ticket?: Ticket;
  /** The record as the caller last saw it. It saves a read, and restores a run that the store has lost. */
  readonly known?: RunRecord | undefined;
  readonly publishing?: boolean;
  /** Where a watcher says that it stands. */
  readonly cursor?: Cursor | undefined;
}

/** What the failed tries of a change leave for the next. */
interface Tries {
  known: RunRecord | undefined;
  readonly doubts: Doubt[];
}

/** Changes records by compare-and-swap, which makes every change atomic across processes. */
export class Journal {
  /** Names this process in leases and tickets. */
  readonly name: string = randomName();
  readonly store: Store;
  private readonly limits: Limits;
  /** Changes to one run take turns, so that only different processes can conflict. */
  private readonly turns = new Map<string, { last: Promise<unknown> | undefined }>();
  private readonly failed = new WeakMap<Change, Tries>();
  /** How far the runs that this process last wrote had got. It outlives a publisher, which goes between calls. */
  private readonly proofs = new Map<string, Proof>();
  /** When a run that a watcher had seen was first found missing. */
  private readonly missingSince = new Map<string, number>();
  private readonly openedAt = Date.now();
  private readonly writers = { batch: `${this.name}.batch`, state: `${this.name}.state` };
  private tickets = 0;

  constructor(store: Store, limits: Limits) {
    this.store = store;
    this.limits = limits;
  }

  ticket(role: 'batch' | 'state'): Ticket {
    return [this.writers[role], ++this.tickets];
  }

  async create(id: string, identity: Identity): Promise<void> {
    const opened = { ...newRecord(), ...identity };
    const fresh = identity.parts?.total === 0 ? endRun(opened, 'succeeded', identity.createdAt) : opened;
    const record = { ...fresh, listedUntil: listingTerm(fresh, this.limits) };
    const listing = (): Listing => listingOf(id, record);
    await this.store.commit(id, {
      expected: '',
      record,
      chunk: undefined,
      notice: undefined,
      announceCancel: false,
      listing,
      reindex: true,
    });
  }

  /** Reads a record. First it counts what this process or the cursor shows to be lost, and marks publishers that have gone. */
  async read(id: string, cursor?: Cursor): Promise<RunRecord | undefined> {
    const record = await this.readAny(id, cursor);
    return record?.deleted ? undefined : record;
  }

  private async readAny(id: string, cursor?: Cursor): Promise<RunRecord | undefined> {
    if (!this.store.shared) return this.store.load(id);
    // Taken before the read, or a commit that overtook it would look like a loss.
    const proof = this.proofs.get(id);
    const { record, restarted } = await this.inspect(id);
    if (!record) return undefined;
    this.missingSince.delete(id);
    const apply = (current: RunRecord): RunRecord => {
      // After an outage of the store, publishers get the time to renew their leases. Our own needs no proof.
      const alive = this.store.recovering() || this.name in current.leases;
      return alive && current.stalledAt === undefined ? current : reap(current, this.limits, Date.now());
    };
    const recovered = recover(record, { restarted, proof, cursor }, this.limits, Date.now());
    // A restart alone needs no write from a reader: the next writer begins the epoch.
    const agrees = restarted ? !recovered.lost : recovered.record === record;
    return agrees && apply(record) === record ? record : this.change(id, { apply, cursor });
  }

  /** Whether a missing run may be one that the store lost, and that a publisher is about to put back. */
  async mayReturn(id: string, seenBefore: boolean): Promise<boolean> {
    if (!this.store.shared || (await this.store.load(id))?.deleted) return false;
    // Publishers renew at least twice in this time.
    const patience = Math.min(this.limits.lostAfter, this.limits.runTtl) / 2;
    const since = this.missingSince.get(id) ?? Date.now();
    if (seenBefore) remember(this.missingSince, id, since);
    if (this.store.recovering() || (seenBefore && Date.now() - since < patience)) return true;
    const { record, uptime = patience } = await this.inspect(id);
    return record !== undefined || uptime < patience;
  }

  /** Resolves to the record after the change, or to nothing if there is no such run. */
  change(id: string, change: Change): Promise<RunRecord | undefined> {
    const attempt = (): Promise<RunRecord | undefined> => this.attempt(id, change);
    const turn = this.turns.get(id) ?? { last: undefined };
    const result = turn.last?.then(attempt, attempt) ?? attempt();
    const leave = (): void => {
      if (turn.last !== result) return;
      // The tables that a map has outgrown live until a full collection, and would hold on to the record.
      turn.last = undefined;
      this.turns.delete(id);
    };
    turn.last = result;
    this.turns.set(id, turn);
    result.then(leave, leave);
    return result;
  }

  private async inspect(id: string): Promise<Sighting> {
    return this.store.inspect?.(id) ?? { record: await this.store.load(id), restarted: false };
  }

  private async attempt(id: string, change: Change): Promise<RunRecord | undefined> {
    const failed = this.failed.get(change);
    const tries = failed ?? { known: change.known, doubts: [] };
    let guess = failed ? undefined : change.known;
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const sighting = guess ? { record: guess, restarted: false } : await this.inspect(id);
      const stored = sighting.record;
      // A guess may be older than this process's proof without any loss. The swap is its check.
      const recovered = guess ? { record: guess, lost: false } : this.restore(id, sighting, change, tries.known);
      guess = undefined;
      if (!recovered) return undefined;
      const before = recovered.record;
      if (before === stored && change.publishing) tries.known = stored;
      const after = wasApplied(before, change) ? before : change.apply(before);
      if (after === stored) return this.note(id, stored);
      const commit = makeCommit(id, stored, before, after, change, tries.doubts, this.limits);
      try {
        if (await this.store.commit(id, commit)) {
          if (recovered.lost)
            report('store-failed', `The store lost part of run ${id}; it was rebuilt, and watchers see the gap`);
          return this.note(id, commit.record);
        }
      } catch (error) {
        if (!(error instanceof UnsentError)) noteDoubt(tries.doubts, { epoch: before.epoch, from: before.position });
        this.failed.set(change, tries);
        throw error;
      }
      if (conflicts > 0) await pause(Math.random() * Math.min(conflicts, 20));
    }
    throw new Error(`Run ${id} is being changed by too many processes at once`);
  }

  private restore(id: string, sighting: Sighting, change: Change, known: RunRecord | undefined): Recovered | undefined {
    const { record, restarted, uptime } = sighting;
    const { limits } = this;
    const now = Date.now();
    const evidence = { restarted, known, proof: this.proofs.get(id), cursor: change.cursor };
    if (record) return recover(record, evidence, limits, now);
    // With no record in hand, only a restart in this process's own time sets a lost run apart from a wrong id.
    const justRestarted = uptime !== undefined && uptime < Math.min(limits.lostAfter, now - this.openedAt);
    if (!change.publishing || !(known || justRestarted || this.store.recovering())) return undefined;
    const rebuilt = beginEpoch(known ?? newRecord(), limits, now);
    return { record: recover(rebuilt, { ...evidence, restarted: false }, limits, now).record, lost: true };
  }

  private note(id: string, record: RunRecord): RunRecord {
    const { epoch, revision, position, status, applied } = record;
    if (this.store.shared) remember(this.proofs, id, { epoch, revision, position, status, applied });
    return record;
  }
}

export function wasApplied({ applied }: RunRecord, { ticket }: Pick<Change, 'ticket'>): boolean {
  return ticket !== undefined && hasTicket(applied, ticket);
}

function remember<Value>(byRun: Map<string, Value>, id: string, value: Value): void {
  byRun.delete(id);
  byRun.set(id, value);
  if (byRun.size <= 1.1 * REMEMBERED_RUNS) return;
  // Many at a time, since V8 finds the oldest key by stepping over all that were deleted before it.
  for (const oldest of byRun.keys()) {
    if (byRun.size === REMEMBERED_RUNS) return;
    byRun.delete(oldest);
  }
}

/** A later try in an epoch replaces the one before, which the swap has ruled out. The first and the latest epoch are kept. */
function noteDoubt(doubts: Doubt[], doubt: Doubt): void {
  doubts[doubts[0] === undefined || doubts[0].epoch === doubt.epoch ? 0 : 1] = doubt;
}

/** Half as long again as the run's life, so that few commits have to renew it. */
function listingTerm(record: RunRecord, limits: Limits): number {
  return Math.ceil(Date.now() + 1.5 * lifeOf(record, limits));
}

function makeCommit(
  id: string,
  stored: RunRecord | undefined,
  before: RunRecord,
  changed: RunRecord,
  { messages, ticket }: Change,
  doubts: readonly Doubt[],
  limits: Limits,
): Commit {
  const taken = changed !== before;
  const { record: after, resend } =
    taken && ticket ? settleDoubts(before, changed, doubts, ticket) : { record: changed, resend: taken };
  const sameEpoch = stored?.epoch === before.epoch;
  const shown = sameEpoch ? stored : before;
  const visible = !sameEpoch || differsForWatchers(shown, after);
  const reindex =
    after.createdAt !== undefined && (!sameEpoch || Date.now() + lifeOf(after, limits) > (after.listedUntil ?? 0));
  const record: RunRecord = {
    ...after,
    listedUntil: reindex ? listingTerm(after, limits) : after.listedUntil,
    revision: before.revision + 1,
    // A skipped number sends watchers to the store, where they find a deleted run gone.
    update: before.update + (after.deleted ? 2 : visible ? 1 : 0),
    applied: ticket && taken ? addTicket(after.applied, ticket, limits.runTtl, Date.now()) : after.applied,
    stateEpoch: after.state === before.state ? after.stateEpoch : after.epoch,
  };
  const to = record.position;
  const chunk = resend && messages?.count ? { from: to - messages.count, to, text: messages.text } : undefined;
  return {
    expected: tagOf(stored),
    sameEpoch,
    record,
    chunk,
    notice: visible ? () => draftNotice(shown, record, chunk) : undefined,
    announceCancel: record.cancelRequested && !stored?.cancelRequested,
    listing: visible && (record.createdAt || record.deleted) ? () => listingOf(id, record) : undefined,
    reindex,
  };
}
