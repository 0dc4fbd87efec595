import { every, pause, stop, type Timer } from '../../../../src/core/for-sinks.js';
import type { Listing } from '../listing.js';
import { CLOSING, type Draft, type Notice, type StoreHost } from '../store.js';
import { Bell } from './bell.js';
import { ignore } from './connections.js';
import type { Database } from './database.js';
import { asKey } from './terms.js';

const TICK = 100;
/** Milliseconds between reads: for watchers and feeds, for cancels alone, and for a notification that was never sent. */
const POLL_WATCHED = 100;
const POLL_CANCELS = 500;
const POLL_BELL_WORKS = 5000;
/** Changes of all runs within this time share a read. */
const REST = 5;
/** One read takes the latest so many changes, and the messages of as many as fit. */
const MAX_CHANGES = 5000;
const MAX_BYTES = 8 * 1024 * 1024;
/** Changes are swept after 30 s, so a longer pause between two reads may have missed some. */
const MAX_PAUSE = 20_000;

interface ChangeRow {
  snapshot: string;
  id: string | null;
  cancel: string | null;
  notice: string | null;
  listing: string | null;
  messages: string | null;
}

/**
 * Passes on what any process has committed. Each read takes the rows that the last read's snapshot could not see, which
 * unlike a counter skips no transaction that commits late. The bell only says when to read.
 */
export class Changes {
  readonly bell: Bell;
  /** As `Store.gaps`. */
  gaps = 0;
  private readonly database: Database;
  private readonly host: StoreHost;
  private readonly listeners = new Map<string, (notice: Notice) => void>();
  private onListing: ((listing: Listing) => void) | undefined;
  private readonly timer: Timer;
  private snapshot: string | undefined;
  private reading: Promise<void> | undefined;
  private readAt = 0;
  private answeredAt = Date.now();
  private due = false;
  private busy = false;
  private closed = false;

  constructor(database: Database, host: StoreHost) {
    this.database = database;
    this.host = host;
    const onRing = (ids: string[] | undefined): void => {
      if (!ids || this.onListing || ids.some((id) => this.listeners.has(id))) this.wake();
    };
    this.bell = new Bell(database.connections, database.schema, onRing, () => this.isNeeded);
    let worked = false;
    this.timer = every(TICK, () => {
      const polled = this.listeners.size > 0 || this.onListing ? POLL_WATCHED : POLL_CANCELS;
      const interval = worked && this.bell.works ? POLL_BELL_WORKS : polled;
      // What changed just before the bell began to work has rung for nobody.
      const due = worked !== this.bell.works || Date.now() - this.readAt > interval - TICK / 2;
      // A bell that works reads on its own connection, and leaves the pool alone.
      if (due && (this.bell.works || this.isNeeded)) this.wake();
      // The server may have crashed, which empties the table of changes.
      if (worked && !this.bell.works) this.gaps++;
      worked = this.bell.works;
    });
    this.wake();
  }

  /** Whether anyone in this process waits for a change. */
  get isNeeded(): boolean {
    return this.listeners.size > 0 || this.onListing !== undefined || (this.host.isPublishing?.() ?? true);
  }

  subscribe(id: string, listener: (notice: Notice) => void): Promise<void> {
    this.listeners.set(asKey(id), listener);
    return this.takeEffect();
  }

  unsubscribe(id: string): void {
    this.listeners.delete(asKey(id));
  }

  async subscribeToListings(listener: ((listing: Listing) => void) | undefined): Promise<void> {
    this.onListing = listener;
    // A failure here would stick to all later feeds. The feed's own first read reports it.
    if (listener) await this.takeEffect().catch(ignore);
  }

  close(): Promise<void> {
    this.closed = true;
    stop(this.timer);
    return this.bell.close();
  }

  /** A read that is under way knows nothing of a new listener, and would skip what is committed for it meanwhile. */
  private async takeEffect(): Promise<void> {
    await this.reading?.catch(ignore);
    // After a rest, what came meanwhile is read now, so that it is not taken for news later.
    if (this.snapshot === undefined || Date.now() - this.answeredAt > POLL_BELL_WORKS + TICK) await this.read();
  }

  private wake(): void {
    this.due = true;
    if (!this.busy) void this.readWhileDue();
  }

  private async readWhileDue(): Promise<void> {
    this.busy = true;
    while (this.due && !this.closed) {
      this.due = false;
      await this.reading?.catch(ignore);
      // The checks of watchers and the commits of publishers report an outage.
      await this.read().catch(() => (this.due = false));
      await pause(REST);
    }
    this.busy = false;
  }

  private read(): Promise<void> {
    this.reading ??= this.fetch()
      .catch((error: unknown) => {
        this.gaps++;
        throw error;
      })
      .finally(() => (this.reading = undefined));
    return this.reading;
  }

  private async fetch(): Promise<void> {
    const s = this.database.prefix;
    // A snapshot reads xmin:xmax:xip, and cannot see xmax and later, nor those that were in progress.
    const [, unseenFrom = null, inProgress = ''] = this.snapshot?.split(':') ?? [];
    this.readAt = Date.now();
    const sql = `SELECT pg_current_snapshot()::text AS snapshot, id, cancel, notice, listing, messages
      FROM (SELECT) always LEFT JOIN (
        SELECT c.xid, c.id, c.cancel::text, c.notice, c.listing, CASE
          WHEN c.to_position IS NULL THEN ''
          WHEN sum(octet_length(k.messages)) OVER (ORDER BY c.xid) <= ${MAX_BYTES} THEN k.messages
        END AS messages
        FROM (
          SELECT xid, run, id, cancel, to_position,
            CASE WHEN id = ANY ($3) THEN notice END AS notice, CASE WHEN $4 THEN listing END AS listing
          FROM ${s}changes
          WHERE ((xid >= $1::xid8 AND xid < pg_snapshot_xmax(pg_current_snapshot())) OR xid = ANY ($2::xid8[]))
            AND (cancel OR $4 OR id = ANY ($3))
          ORDER BY xid DESC LIMIT ${MAX_CHANGES}
        ) c LEFT JOIN LATERAL (
          SELECT messages FROM ${s}chunks WHERE c.notice IS NOT NULL AND run = c.run AND to_position = c.to_position LIMIT 1
        ) k ON true
      ) news ON true ORDER BY news.xid`;
    const values = [unseenFrom, `{${inProgress}}`, [...this.listeners.keys()], this.onListing !== undefined];
    // The first read waits for the schema.
    const rows =
      (this.snapshot && (await this.bell.read<ChangeRow>(sql, values))) ||
      (await this.database.query<ChangeRow>(sql, values, { urgent: true }));
    if (rows.length >= MAX_CHANGES || Date.now() - this.answeredAt > MAX_PAUSE) this.gaps++;
    this.answeredAt = Date.now();
    this.snapshot = rows[0]?.snapshot;
    for (const row of rows) this.deliver(row);
  }

  private deliver({ id, cancel, notice, listing, messages }: ChangeRow): void {
    if (id === null || this.closed) return;
    if (cancel === 'true') this.host.onCancel(JSON.parse(`"${id}"`));
    if (listing !== null) this.onListing?.(JSON.parse(listing));
    if (notice === null) return;
    const { opening, ...head } = JSON.parse(notice) as Draft;
    // Without its messages, it names an epoch that no watcher is in, which sends them all to the history.
    const epoch = messages === null ? '' : head.epoch;
    this.listeners.get(id)?.({ ...head, epoch, frame: Buffer.from(opening + (messages ?? '') + CLOSING) });
  }
}
