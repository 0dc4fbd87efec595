import { every, pause, stop, Tally, type Timer } from '../../../../src/core/for-sinks.js';
import { checkInterval, type Limits } from '../../limits.js';
import type { Listing, Query } from '../listing.js';
import type { RunRecord } from '../record.js';
import type { Chunk, Commit, Found, Notice, Sighting, Store, StoreHost } from '../store.js';
import { Changes } from './changes.js';
import { RefusedError } from './connections.js';
import type { Database } from './database.js';
import { listRuns } from './list.js';
import { Records } from './records.js';
import { SCHEMA_VERSION } from './schema.js';
import { asKey } from './terms.js';

const MAX_PAGE_CHUNKS = 2000;
const SWEEP_REST = 20;

/** Keeps a run as a row, with a row for each batch of its messages. Every operation is a single statement. */
export class PostgresStore implements Store {
  readonly shared = true;
  private readonly database: Database;
  private readonly limits: Limits;
  private readonly changes: Changes;
  private readonly records: Records;
  private readonly sweeper: Timer;
  private readonly sweepFailures = new Tally(
    'store-failed',
    (count) => `Removing expired runs failed ${count} time(s)`,
  );
  private sweptAt = 0;
  private sweeping = false;
  private closed = false;

  constructor(database: Database, host: StoreHost) {
    this.database = database;
    this.limits = host.limits;
    this.records = new Records(database, host.limits);
    this.changes = new Changes(database, host);
    this.sweeper = every(checkInterval(host.limits), () => {
      if (this.changes.isNeeded || Date.now() - this.sweptAt >= database.connections.idleTime) void this.sweep();
    });
    // A process may be gone before its first interval.
    void this.sweep();
  }

  get gaps(): number {
    return this.changes.gaps;
  }

  async load(id: string): Promise<RunRecord | undefined> {
    return (await this.inspect(id)).record;
  }

  inspect(id: string): Promise<Sighting> {
    return this.records.inspect(id);
  }

  async commit(id: string, commit: Commit): Promise<boolean> {
    if (!(await this.records.commit(id, commit))) return false;
    const { notice, listing, announceCancel } = commit;
    if (notice || listing || announceCancel) this.changes.bell.ring(asKey(id), announceCancel);
    return true;
  }

  async history(id: string, after: number, bytes: number): Promise<Chunk[]> {
    const s = this.database.prefix;
    const rows = await this.database.query<Record<keyof Chunk, string>>(
      `SELECT from_position::text AS "from", to_position::text AS "to", messages AS text FROM (
        SELECT *, sum(octet_length(messages)) OVER (ORDER BY to_position) - octet_length(messages) AS before
        FROM ${s}chunks WHERE run = (SELECT key FROM ${s}runs WHERE id = $1) AND to_position > $2
        ORDER BY to_position LIMIT ${MAX_PAGE_CHUNKS}
      ) page WHERE before < $3 ORDER BY to_position`,
      [asKey(id), after, bytes],
    );
    return rows.map(({ from, to, text }) => ({ from: Number(from), to: Number(to), text }));
  }

  subscribe(id: string, listener: (notice: Notice) => void): Promise<void> {
    return this.changes.subscribe(id, listener);
  }

  unsubscribe(id: string): void {
    this.changes.unsubscribe(id);
  }

  list(query: Query): Promise<Found> {
    return listRuns(this.database, query);
  }

  subscribeToListings(listener: ((listing: Listing) => void) | undefined): Promise<void> {
    return this.changes.subscribeToListings(listener);
  }

  recovering(): boolean {
    return Date.now() - this.database.connections.recoveredAt < this.limits.lostAfter;
  }

  async close(): Promise<void> {
    this.closed = true;
    stop(this.sweeper);
    await this.changes.close();
    await this.database.connections.close();
  }

  private async sweep(): Promise<void> {
    if (this.sweeping) return;
    this.sweeping = true;
    this.sweptAt = Date.now();
    try {
      const sql = `SELECT ${this.database.prefix}sweep($1)::text AS more`;
      while (!this.closed && (await this.database.query(sql, [SCHEMA_VERSION]))[0]?.more === 'true')
        await pause(SWEEP_REST);
    } catch (error) {
      // An outage is reported by the work that it holds up, but a missing right to delete would show nowhere else.
      if (error instanceof RefusedError) this.sweepFailures.add(1, error);
    }
    this.sweeping = false;
  }
}
