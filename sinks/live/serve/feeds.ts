import { setImmediate } from 'node:timers';
import { every, reasonOf, stop, type Timer } from '../../../src/core/for-sinks.js';
import { checkInterval, type Limits } from '../limits.js';
import type { Journal } from '../store/journal.js';
import { type Listing, listingOf, mayHaveGone, type Query } from '../store/listing.js';
import { findRuns, type ListOptions, markDead, readQuery, wantsDead } from '../store/query.js';
import { skipUnreadable } from '../store/store.js';
import type { Channel } from './channel.js';
import { Feed } from './feed.js';
import type { FeedGrant } from './tokens.js';

/** Reads for feeds that are under way at once. However many feeds wait, a write queues behind no more than these. */
const MAX_READS = 4;
/** Each check reads this many pages again, in rotation, in case a listing was lost with no sign of it. */
const SPOT_CHECKS = 4;

export interface FeedHost {
  readonly journal: Journal;
  storeFailed(error: unknown): void;
}

/** The feeds on this server, with one subscription and one check for all of them. */
export class Feeds {
  private readonly host: FeedHost;
  private readonly limits: Limits;
  /** The one that has gone longest without a read is first. */
  private readonly all = new Set<Feed>();
  /** Each under one of its tags, or under undefined, so that a change visits only those that it may concern. */
  private readonly byTag = new Map<string | undefined, Set<Feed>>();
  private readonly waiting = new Set<() => void>();
  private readonly checker: Timer;
  private subscribed: Promise<void> | undefined;
  private reads = 0;
  private gaps = 0;
  private checking = false;

  constructor(host: FeedHost, limits: Limits) {
    this.host = host;
    this.limits = limits;
    this.checker = every(checkInterval(limits), () => {
      if (this.checking || this.count === 0) return;
      this.checking = true;
      this.check()
        .catch((error: unknown) => this.fail([...this.all], error))
        .finally(() => (this.checking = false));
    });
  }

  get count(): number {
    return this.all.size;
  }

  add(channel: Channel, grant: FeedGrant, options: unknown = {}): void {
    const forAll = grant.tags.length === 0;
    let query: Query;
    try {
      query = readQuery('watchRuns', options as ListOptions);
    } catch (error) {
      return channel.refuse(reasonOf(error));
    }
    // Filtering by a tag would tell which runs have it.
    if (!forAll && query.tags.length > 0)
      return channel.refuse('watchRuns: only a token for all runs may filter by tags');
    const feed = new Feed(channel, forAll ? query : { ...query, tags: grant.tags }, forAll, this.load);
    const crowd = (tag: string): number => this.byTag.get(tag)?.size ?? 0;
    const [tag] = [...feed.query.tags].sort((a, b) => crowd(a) - crowd(b));
    const { store } = this.host.journal;
    const feeds = this.byTag.get(tag) ?? new Set();
    this.byTag.set(tag, feeds.add(feed));
    if (this.count === 0) this.gaps = store.gaps;
    this.all.add(feed);
    channel.onceClosed(() => {
      feed.stop();
      feeds.delete(feed);
      this.all.delete(feed);
      if (feeds.size === 0) this.byTag.delete(tag);
      if (this.count > 0) return;
      this.subscribed = undefined;
      store.subscribeToListings(undefined).catch(() => {});
    });
    // Subscribing comes before reading, so that nothing can happen unseen between the two.
    this.subscribed ??= store.subscribeToListings(this.offer);
    this.subscribed.then(
      () => feed.start(),
      (error: unknown) => this.fail([feed], error),
    );
  }

  close(): void {
    stop(this.checker);
  }

  private *concernedBy({ summary }: Listing): Generator<Feed> {
    for (const tag of [undefined, ...summary.tags]) yield* this.byTag.get(tag) ?? [];
  }

  private readonly offer = (listing: Listing): void => {
    for (const feed of this.concernedBy(listing)) feed.offer(listing);
  };

  private readonly load = (feed: Feed): Promise<void> =>
    this.inTurn(async () => {
      if (!feed.channel.isOpen || !this.all.delete(feed)) return;
      this.all.add(feed);
      await feed.load((query) => findRuns(this.host.journal, query));
    }).catch((error: unknown) => this.fail([feed], error));

  private async inTurn(read: () => Promise<void>): Promise<void> {
    if (this.reads < MAX_READS) this.reads++;
    else await new Promise<void>((resolve) => this.waiting.add(resolve));
    // The memory store answers at once, and would never let the event loop turn.
    return read().finally(() => setImmediate(this.passTurn));
  }

  private readonly passTurn = (): void => {
    const [next] = this.waiting;
    if (next && this.waiting.delete(next)) next();
    else this.reads--;
  };

  /** Finds what no listing announces: listings that went missing, a run that expired, a publisher that died. */
  private async check(): Promise<void> {
    const { journal } = this.host;
    // Both connections are tried, since one can die without closing.
    await Promise.all([journal.store.subscribeToListings(this.offer), journal.store.load('none')]);
    const missed = this.gaps !== journal.store.gaps;
    this.gaps = journal.store.gaps;
    const feeds = [...this.all];
    const suspects = new Map<string, Listing>();
    const now = Date.now();
    for (const [place, feed] of feeds.entries()) {
      if (missed || feed.unsure || place < SPOT_CHECKS) feed.refresh();
      else for (const row of feed.rows) if (mayHaveGone(row, this.limits, now)) suspects.set(row.summary.id, row);
    }
    // A run that is on no page yet may belong on one of these once it is found dead.
    if (feeds.some(({ query }) => wantsDead(query))) await this.inTurn(() => markDead(journal, []));
    const rest = suspects.values();
    const verify = async (): Promise<void> => {
      for (const row of rest) if (this.count > 0) await this.inTurn(() => this.verify(row));
    };
    await Promise.all(Array.from({ length: MAX_READS }, verify));
  }

  private async verify(row: Listing): Promise<void> {
    const { id } = row.summary;
    const record = await this.host.journal.read(id).catch(skipUnreadable);
    const listing: Listing = record ? listingOf(id, record) : { ...row, deleted: true };
    // A later change may have taken it off a page meanwhile.
    for (const feed of this.concernedBy(row))
      if (feed.rows.some(({ summary }) => summary.id === id)) feed.offer(listing);
  }

  /** They are closed, so that pages show `reconnecting` and not a list that seems to stand still. */
  private fail(feeds: Feed[], error: unknown): void {
    if (feeds.some(({ channel }) => channel.isOpen)) this.host.storeFailed(error);
    for (const { channel } of feeds) channel.close('store unavailable');
  }
}
