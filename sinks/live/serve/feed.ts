import { later, stop, type Timer } from '../../../src/core/for-sinks.js';
import type { RunSummary } from '../../../src/protocol/feed.js';
import type { Journal } from '../store/journal.js';
import { fitsFilters, hasTags, type Listing, type Query } from '../store/listing.js';
import { findRuns } from '../store/query.js';
import { fitsSearch } from '../store/search.js';
import type { Channel } from './channel.js';
import { encodeFrame } from './encode-frame.js';

/** A page is sent, and the store asked, at most this often. */
const INTERVAL = 200;

export interface FeedHost {
  readonly journal: Journal;
  storeFailed(error: unknown): void;
}

/** Keeps one channel up with one page of runs. A change to a run on it is passed on; one that may alter which runs are on it sends the feed to the store. */
export class Feed {
  readonly query: Query;
  private readonly channel: Channel;
  private readonly showsTags: boolean;
  private readonly host: FeedHost;
  private rows = new Map<string, Listing>();
  private next: string | undefined;
  /** The JSON of each run that the reader has, and of the page's ids. */
  private sent = new Map<string, string>();
  private sentPage: string | undefined;
  private stale = true;
  /** What has been heard since the store was asked, and may be newer than its answer. */
  private heard: Map<string, Listing> | undefined;
  /** A turn is on its way, or the interval after one is still running. */
  private busy = true;
  private due = false;
  private timer: Timer | undefined;

  constructor(channel: Channel, query: Query, showsTags: boolean, host: FeedHost) {
    this.channel = channel;
    this.query = query;
    this.showsTags = showsTags;
    this.host = host;
  }

  start(): void {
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
    const { query } = this;
    const { summary } = listing;
    if (!hasTags(summary.tags, query.tags)) return;
    const row = this.rows.get(summary.id);
    const fitting = fitsFilters(listing, query);
    if (this.heard && this.heard.size <= 10 * query.limit) this.heard.set(summary.id, listing);
    if (row && fitting) {
      if (listing.revision >= row.revision) this.rows.set(summary.id, listing);
      return this.schedule();
    }
    // Only the store knows whether a run's messages fit a search. It is asked when the run ends, and at each check.
    const mayJoin = fitting && (fitsSearch(summary, query) || summary.endedAt !== undefined);
    if (row || (mayJoin && summary.id >= (this.next ?? ''))) this.refresh();
  }

  private schedule(): void {
    this.due = true;
    if (this.busy) return;
    this.busy = true;
    this.start();
  }

  private readonly takeTurn = async (): Promise<void> => {
    this.due = false;
    try {
      if (this.stale) await this.load();
      this.send();
    } catch (error) {
      if (this.channel.isOpen) this.host.storeFailed(error);
      this.channel.close('store unavailable');
    }
    if (!this.channel.isOpen) return;
    this.timer = later(INTERVAL, () => {
      this.busy = false;
      if (this.due) this.schedule();
    });
  };

  private async load(): Promise<void> {
    const heard = new Map<string, Listing>();
    this.stale = false;
    this.heard = heard;
    const { listings, next } = await findRuns(this.host.journal, this.query);
    this.heard = undefined;
    this.next = next;
    // A store's word is not taken for what a token may see.
    const allowed = listings.filter(({ summary }) => hasTags(summary.tags, this.query.tags));
    this.rows = new Map(allowed.map((listing) => [listing.summary.id, listing]));
    for (const listing of heard.values())
      if (listing.revision > (this.rows.get(listing.summary.id)?.revision ?? -1)) this.offer(listing);
  }

  private send(): void {
    const sent = new Map<string, string>();
    const changed: RunSummary[] = [];
    for (const [id, { summary }] of this.rows) {
      const shown = this.showsTags ? summary : { ...summary, tags: undefined };
      sent.set(id, JSON.stringify(shown));
      if (sent.get(id) !== this.sent.get(id)) changed.push(shown);
    }
    const ids = [...this.rows.keys()];
    const page = `${ids} ${this.next}`;
    if (changed.length > 0 || page !== this.sentPage)
      this.channel.send(encodeFrame({ type: 'runs', ids, changed, next: this.next, time: Date.now() }));
    this.sent = sent;
    this.sentPage = page;
  }
}
