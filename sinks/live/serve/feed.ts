import { later, stop, type Timer } from '../../../src/core/for-sinks.js';
import type { RunSummary } from '../../../src/protocol/feed.js';
import { fitsFilters, hasTags, type Listing, type Query } from '../store/listing.js';
import type { ListingPage } from '../store/query.js';
import { fitsSearch } from '../store/search.js';
import type { Channel } from './channel.js';
import { encodeFrame } from './encode-frame.js';

/** A page is sent, and the store asked, at most this often. */
const INTERVAL = 200;
/** Past this many changed runs during one read, the feed reads again. */
const MAX_HEARD = 1000;

/** Keeps one channel up with one page of runs. It applies changes itself, and needs the store only to fill the page. */
export class Feed {
  readonly query: Query;
  readonly channel: Channel;
  /** Newest first. */
  rows: Listing[] = [];
  /** A run has changed whose messages may now fit the search, which only the store knows. */
  unsure = false;
  private readonly showsTags: boolean;
  /** Calls `load` when the store has room for it. It never rejects. */
  private readonly read: (feed: Feed) => Promise<void>;
  private next: string | undefined;
  /** The runs as the reader has them, and the page's ids. */
  private sent: readonly Listing[] = [];
  private sentPage: string | undefined;
  private stale = true;
  /** What has been heard since the store was asked, and may be newer than its answer. */
  private heard: Map<string, Listing> | undefined;
  /** A frame is on its way, or the interval after one is still running. */
  private busy = true;
  private due = false;
  private timer: Timer | undefined;

  constructor(channel: Channel, query: Query, showsTags: boolean, read: (feed: Feed) => Promise<void>) {
    this.channel = channel;
    this.query = query;
    this.showsTags = showsTags;
    this.read = read;
  }

  async start(): Promise<void> {
    if (this.stale) await this.read(this);
    if (this.channel.isOpen) this.channel.turns.add(this.takeTurn);
  }

  stop(): void {
    stop(this.timer);
    this.channel.turns.remove(this.takeTurn);
  }

  refresh(): void {
    this.stale = true;
    this.schedule();
  }

  offer(listing: Listing): void {
    const { query, rows, heard } = this;
    const { summary, revision } = listing;
    if (!hasTags(summary.tags, query.tags)) return;
    if (heard && heard.size >= MAX_HEARD) this.refresh();
    else if (heard && revision >= (heard.get(summary.id)?.revision ?? 0)) heard.set(summary.id, listing);
    const fitting = fitsFilters(listing, query);
    const over = listing.deleted || summary.endedAt !== undefined;
    const row = rows.find((each) => each.summary.id === summary.id);
    if (row) {
      if (revision < row.revision) return;
      rows.splice(rows.indexOf(row), 1, ...(fitting ? [listing] : []));
      if (!fitting && this.next !== undefined) this.stale = true;
      this.schedule();
    } else if (summary.id < (this.next ?? '')) {
      // It may have been all that the next page had.
      if (over && !fitting) this.refresh();
    } else if (fitting && fitsSearch(summary, query)) this.insert(listing);
    else if (fitting && over) this.refresh();
    else if (fitting) this.unsure = true;
  }

  async load(find: (query: Query) => Promise<ListingPage>): Promise<void> {
    const heard = new Map<string, Listing>();
    this.stale = this.unsure = false;
    this.heard = heard;
    const { listings, next } = await find(this.query);
    this.heard = undefined;
    this.next = next;
    // A store's word is not taken for what a token may see.
    this.rows = listings.filter(({ summary }) => hasTags(summary.tags, this.query.tags));
    for (const listing of heard.values()) this.offer(listing);
  }

  private insert(listing: Listing): void {
    const { rows } = this;
    rows.splice(rows.findLastIndex(({ summary }) => summary.id > listing.summary.id) + 1, 0, listing);
    if (rows.length > this.query.limit) {
      rows.pop();
      this.next = rows.at(-1)?.summary.id;
    }
    this.schedule();
  }

  private schedule(): void {
    this.due = true;
    if (this.busy) return;
    this.busy = true;
    void this.start();
  }

  private readonly takeTurn = async (): Promise<void> => {
    this.due = this.stale;
    this.send();
    if (!this.channel.isOpen) return;
    this.timer = later(INTERVAL, () => {
      this.busy = false;
      if (this.due) this.schedule();
    });
  };

  private send(): void {
    const { rows, next } = this;
    const sent = new Map(this.sent.map(({ summary }) => [summary.id, summary]));
    const changed = rows.flatMap(({ summary }): RunSummary[] => {
      const before = sent.get(summary.id);
      if (before && (before === summary || JSON.stringify(before) === JSON.stringify(summary))) return [];
      return [this.showsTags ? summary : { ...summary, tags: undefined }];
    });
    const ids = rows.map(({ summary }) => summary.id);
    const page = `${ids} ${next}`;
    if (changed.length > 0 || page !== this.sentPage)
      this.channel.send(encodeFrame({ type: 'runs', ids, changed, next, time: Date.now() }));
    this.sent = [...rows];
    this.sentPage = page;
  }
}
