import { Tally } from '../../../src/core/for-sinks.js';
import type { Cursor } from '../../../src/protocol/wire.js';
import { checkInterval, type Limits } from '../limits.js';
import { Rounds } from '../rounds.js';
import type { Journal } from '../store/journal.js';
import { hasTags } from '../store/listing.js';
import { safeUntil } from '../store/record.js';
import type { Channel } from './channel.js';
import { Watcher, type WatcherHost } from './watcher.js';

interface Subscription {
  readonly id: string;
  readonly watchers: Set<Watcher>;
  readonly subscribed: Promise<void>;
  checking: boolean;
  /** Until then no publisher can count as gone, so a notice tells all that a check would. */
  safeUntil: number;
}

/** The watchers on this server, with one subscription for each run however many watch it. */
export class Watchers implements WatcherHost {
  readonly journal: Journal;
  readonly limits: Limits;
  readonly subscriptions = new Map<string, Subscription>();
  count = 0;
  missed = 0;
  private readonly checks: Rounds<Subscription>;
  private readonly failures = new Tally(
    'store-failed',
    (count) => `The store could not serve watchers ${count} time(s)`,
  );

  constructor(journal: Journal, limits: Limits) {
    this.journal = journal;
    this.limits = limits;
    this.checks = new Rounds(checkInterval(limits), (subscription) => {
      if (!subscription.checking) void this.check(subscription);
    });
  }

  /** For a feed's token. To one that lacks a tag of the run, that run does not exist. */
  async admit(channel: Channel, id: string, tags: readonly string[], cursor: Cursor): Promise<string | undefined> {
    try {
      // Without the cursor, which can change a record and so counts only once the run is known to be theirs.
      const record = await this.journal.read(id);
      if (record && hasTags(record.tags, tags)) {
        if (channel.isOpen) this.add(channel, id, cursor);
        return id;
      }
      const mayReturn = !record && (await this.journal.mayReturn(id, false));
      channel.close(mayReturn ? 'store unavailable' : 'unknown run');
    } catch (error) {
      this.storeFailed(error);
      channel.close('store unavailable');
    }
    return undefined;
  }

  add(channel: Channel, id: string, cursor: Cursor): void {
    const subscription = this.subscriptions.get(id) ?? this.openSubscription(id);
    const watcher = new Watcher(channel, id, cursor, this);
    subscription.watchers.add(watcher);
    this.count++;
    channel.onceClosed(() => {
      watcher.stop();
      this.count--;
      subscription.watchers.delete(watcher);
      if (subscription.watchers.size === 0) this.closeSubscription(id, subscription);
    });
    // Subscribing comes before reading, so that nothing can happen unseen between the two.
    subscription.subscribed.then(
      () => watcher.catchUp(),
      (error: unknown) => {
        this.storeFailed(error);
        this.closeSubscription(id, subscription);
        channel.close('store unavailable');
      },
    );
  }

  storeFailed(error: unknown): void {
    this.failures.add(1, error);
  }

  close(): void {
    this.checks.clear();
  }

  private openSubscription(id: string): Subscription {
    const watchers = new Set<Watcher>();
    const subscribed = this.journal.store.subscribe(id, (notice) => {
      if (Date.now() < subscription.safeUntil) this.checks.postpone(subscription);
      for (const watcher of watchers) watcher.offer(notice);
    });
    const subscription: Subscription = { id, watchers, subscribed, checking: false, safeUntil: 0 };
    this.checks.add(subscription);
    this.subscriptions.set(id, subscription);
    return subscription;
  }

  private closeSubscription(id: string, subscription: Subscription): void {
    if (this.subscriptions.get(id) !== subscription) return;
    this.subscriptions.delete(id);
    this.checks.delete(subscription);
    this.journal.store.unsubscribe(id);
  }

  /** Finds what no notice announces: a run that expired, a publisher that died, a lost notice, a store that went back. */
  private async check(subscription: Subscription): Promise<void> {
    const { id } = subscription;
    const asked = Date.now();
    subscription.checking = true;
    try {
      let furthest: Cursor | undefined;
      for (const { cursor } of subscription.watchers)
        if (cursor.position >= (furthest?.position ?? 0)) furthest = cursor;
      const record = await this.journal.read(id, furthest);
      subscription.safeUntil = record ? safeUntil(record, this.limits, asked) : 0;
      const mayReturn = !record && (await this.journal.mayReturn(id, true));
      for (const watcher of subscription.watchers) {
        if (record) watcher.check(record);
        else if (!mayReturn) watcher.channel.close('unknown run');
      }
    } catch (error) {
      // Closed, so that pages show `reconnecting` and not a run that seems to stand still.
      if (subscription.watchers.size > 0) this.storeFailed(error);
      for (const watcher of subscription.watchers) watcher.channel.close('store unavailable');
    }
    subscription.checking = false;
  }
}
