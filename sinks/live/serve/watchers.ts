import { every, stop, Tally, type Timer } from '../../../src/core/for-sinks.js';
import type { Cursor } from '../../../src/protocol/wire.js';
import { checkInterval, type Limits } from '../limits.js';
import type { Journal } from '../store/journal.js';
import type { Connection } from './connection.js';
import type { Grant } from './tokens.js';
import { Watcher, type WatcherHost } from './watcher.js';

interface Channel {
  readonly watchers: Set<Watcher>;
  readonly subscribed: Promise<void>;
  checking: boolean;
}

/** The watchers on this server, with one subscription for each run however many watch it. */
export class Watchers implements WatcherHost {
  readonly journal: Journal;
  readonly limits: Limits;
  readonly channels = new Map<string, Channel>();
  count = 0;
  missed = 0;
  private readonly checker: Timer;
  private readonly failures = new Tally(
    'store-failed',
    (count) => `The store could not serve watchers ${count} time(s)`,
  );

  constructor(journal: Journal, limits: Limits) {
    this.journal = journal;
    this.limits = limits;
    this.checker = every(checkInterval(limits), () => {
      for (const [id, channel] of this.channels) if (!channel.checking) void this.check(id, channel);
    });
  }

  add(connection: Connection, grant: Grant, cursor: Cursor): void {
    const id = grant.runId;
    const channel = this.channels.get(id) ?? this.openChannel(id);
    const watcher = new Watcher(connection, grant, cursor, this);
    channel.watchers.add(watcher);
    this.count++;
    connection.link.onceClosed(() => {
      this.count--;
      channel.watchers.delete(watcher);
      if (channel.watchers.size === 0) this.closeChannel(id, channel);
    });
    // Subscribing comes before reading, so that nothing can happen unseen between the two.
    channel.subscribed.then(
      () => watcher.catchUp(),
      (error: unknown) => {
        this.storeFailed(error);
        this.closeChannel(id, channel);
        connection.close('store unavailable');
      },
    );
  }

  storeFailed(error: unknown): void {
    this.failures.add(1, error);
  }

  close(): void {
    stop(this.checker);
  }

  private openChannel(id: string): Channel {
    const watchers = new Set<Watcher>();
    const subscribed = this.journal.store.subscribe(id, (notice) => {
      for (const watcher of watchers) watcher.offer(notice);
    });
    const channel = { watchers, subscribed, checking: false };
    this.channels.set(id, channel);
    return channel;
  }

  private closeChannel(id: string, channel: Channel): void {
    if (this.channels.get(id) !== channel) return;
    this.channels.delete(id);
    this.journal.store.unsubscribe(id);
  }

  /** Finds what no notice announces: a run that expired, a publisher that died, a lost notice, a store that went back. */
  private async check(id: string, channel: Channel): Promise<void> {
    channel.checking = true;
    try {
      let furthest: Cursor | undefined;
      for (const { cursor } of channel.watchers) if (cursor.position >= (furthest?.position ?? 0)) furthest = cursor;
      const record = await this.journal.read(id, furthest);
      const mayReturn = !record && (await this.journal.mayReturn(id, true));
      for (const watcher of channel.watchers) {
        if (record) watcher.check(record);
        else if (!mayReturn) watcher.connection.close('unknown run');
      }
    } catch (error) {
      // Closed, so that pages show `reconnecting` and not a run that seems to stand still.
      if (channel.watchers.size > 0) this.storeFailed(error);
      for (const watcher of channel.watchers) watcher.connection.close('store unavailable');
    }
    channel.checking = false;
  }
}
