import { every, reasonOf, stop, type Timer } from '../../../src/core/for-sinks.js';
import { checkInterval, type Limits } from '../limits.js';
import type { Listing, Query } from '../store/listing.js';
import { type ListOptions, readQuery } from '../store/query.js';
import type { Channel } from './channel.js';
import { Feed, type FeedHost } from './feed.js';
import type { FeedGrant } from './tokens.js';

/** The feeds on this server, with one subscription for all of them. */
export class Feeds {
  count = 0;
  private readonly host: FeedHost;
  /** Each under its first tag, or under undefined, so that a change visits only those that it may concern. */
  private readonly byTag = new Map<string | undefined, Set<Feed>>();
  private readonly checker: Timer;
  private subscribed: Promise<void> | undefined;

  constructor(host: FeedHost, limits: Limits) {
    this.host = host;
    // Finds what no listing announces: a run that expired, a publisher that died, a listing that went missing.
    this.checker = every(checkInterval(limits), () => {
      for (const feeds of this.byTag.values()) for (const feed of feeds) feed.refresh();
    });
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
    const feed = new Feed(channel, forAll ? query : { ...query, tags: grant.tags }, forAll, this.host);
    const [tag] = feed.query.tags;
    const { store } = this.host.journal;
    const feeds = this.byTag.get(tag) ?? new Set();
    this.byTag.set(tag, feeds.add(feed));
    this.count++;
    channel.onceClosed(() => {
      feed.stop();
      feeds.delete(feed);
      if (feeds.size === 0) this.byTag.delete(tag);
      if (--this.count > 0) return;
      this.subscribed = undefined;
      store.subscribeToListings(undefined).catch(() => {});
    });
    // Subscribing comes before reading, so that nothing can happen unseen between the two.
    this.subscribed ??= store.subscribeToListings((listing) => this.offer(listing));
    this.subscribed.then(
      () => feed.start(),
      (error: unknown) => {
        this.host.storeFailed(error);
        channel.close('store unavailable');
      },
    );
  }

  close(): void {
    stop(this.checker);
  }

  private offer(listing: Listing): void {
    for (const tag of [undefined, ...listing.summary.tags])
      for (const feed of this.byTag.get(tag) ?? []) feed.offer(listing);
  }
}
