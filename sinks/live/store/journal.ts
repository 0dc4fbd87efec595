import { pause, report } from '../../../src/core/for-sinks.js';
import type { Limits } from '../limits.js';
import { differsForWatchers, draftNotice } from './frames.js';
import type { Joined } from './record.js';
import { newRecord, type RunRecord, randomName, reap, tagOf } from './record.js';
import type { Commit, Store } from './store.js';

const MAX_CONFLICTS = 200;
const REMEMBERED_WRITERS = 16;

export interface Change {
  /** May be called more than once. Returning the same record changes nothing. */
  apply(record: RunRecord): RunRecord;
  /** They take the last positions of the new record. */
  readonly messages?: Joined;
  /** Given to a change that must not be made twice. Its number rises with each change of its writer. */
  readonly ticket?: readonly [writer: string, change: number];
  /** The record as the caller last saw it. It saves a read, and restores a run that the store has lost. */
  readonly known?: RunRecord | undefined;
  readonly publishing?: boolean;
}

/** Changes records by compare-and-swap, which makes every change atomic across processes. */
export class Journal {
  /** Names this process in leases and tickets. */
  readonly name: string = randomName();
  readonly store: Store;
  private readonly limits: Limits;
  /** Changes to one run take turns, so that only different processes can conflict. */
  private readonly turns = new Map<string, Promise<unknown>>();
  private tickets = 0;

  constructor(store: Store, limits: Limits) {
    this.store = store;
    this.limits = limits;
  }

  ticket(role: 'batch' | 'state'): [string, number] {
    return [`${this.name}.${role}`, ++this.tickets];
  }

  async create(id: string): Promise<void> {
    await this.store.commit(id, {
      expected: '',
      record: newRecord(),
      chunk: undefined,
      notice: undefined,
      announceCancel: false,
    });
  }

  /** Reads a record, and first marks it if its publishers have gone. */
  async read(id: string): Promise<RunRecord | undefined> {
    const record = await this.store.load(id);
    if (!record || !this.store.shared) return record;
    const apply = (current: RunRecord): RunRecord => {
      // After an outage of the store, publishers get the time to renew their leases. Our own needs no proof.
      const alive = this.store.recovering() || this.name in current.leases;
      return alive && current.stalledAt === undefined ? current : reap(current, this.limits, Date.now());
    };
    return apply(record) === record ? record : this.change(id, { apply });
  }

  /** Resolves to the record after the change, or to nothing if there is no such run. */
  change(id: string, change: Change): Promise<RunRecord | undefined> {
    const attempt = (): Promise<RunRecord | undefined> => this.attempt(id, change);
    const result = this.turns.get(id)?.then(attempt, attempt) ?? attempt();
    const leave = (): void => {
      if (this.turns.get(id) === result) this.turns.delete(id);
    };
    this.turns.set(id, result);
    result.then(leave, leave);
    return result;
  }

  private async attempt(id: string, change: Change): Promise<RunRecord | undefined> {
    let stored = change.known ?? (await this.store.load(id));
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const before = change.publishing ? this.restore(stored, change.known) : stored;
      if (!before || wasApplied(before, change)) return before;
      const after = change.apply(before);
      if (after === stored) return stored;
      const commit = makeCommit(stored, before, after, change);
      if (await this.store.commit(id, commit)) {
        if (before !== stored)
          report('store-failed', `The store lost part of run ${id}; it was rebuilt, and watchers see the gap`);
        return commit.record;
      }
      if (conflicts > 0) await pause(Math.random() * Math.min(conflicts, 20));
      stored = await this.store.load(id);
    }
    throw new Error(`Run ${id} is being changed by too many processes at once`);
  }

  /** Makes up for a store that restarted empty, or from an older state than the publisher has seen. */
  private restore(stored: RunRecord | undefined, known: RunRecord | undefined): RunRecord | undefined {
    if (!known) return stored ?? (this.store.recovering() ? newRecord() : undefined);
    if (!stored || (stored.epoch === known.epoch && stored.revision < known.revision)) {
      return { ...known, epoch: randomName(), base: known.position };
    }
    // Another process rebuilt the run first, knowing of fewer messages. The rest must still count as missed.
    const uncounted = stored.epoch === known.epoch ? 0 : known.position - stored.base;
    return uncounted > 0 ? { ...stored, position: stored.position + uncounted } : stored;
  }
}

export function wasApplied({ applied }: RunRecord, { ticket }: Pick<Change, 'ticket'>): boolean {
  return ticket !== undefined && applied.some(([writer, change]) => writer === ticket[0] && change >= ticket[1]);
}

function makeCommit(
  stored: RunRecord | undefined,
  before: RunRecord,
  after: RunRecord,
  { messages, ticket }: Change,
): Commit {
  const taken = after !== before;
  const visible = before !== stored || differsForWatchers(before, after);
  const others = after.applied.filter(([writer]) => writer !== ticket?.[0]);
  const record: RunRecord = {
    ...after,
    revision: before.revision + 1,
    update: before.update + (visible ? 1 : 0),
    applied: ticket && taken ? [...others.slice(1 - REMEMBERED_WRITERS), ticket] : after.applied,
  };
  const to = record.position;
  const chunk = taken && messages?.count ? { from: to - messages.count, to, text: messages.text } : undefined;
  return {
    expected: tagOf(stored),
    record,
    chunk,
    notice: visible ? () => draftNotice(before, record, chunk) : undefined,
    announceCancel: record.cancelRequested && !before.cancelRequested,
  };
}
