import type { Channel } from './channel.js';
import type { Grant } from './tokens.js';

/** All tokens for one run, or for one set of tags, are one holder, so that asking for more of them gains nothing. */
function holderOf(grant: Grant): string {
  return 'runId' in grant ? grant.runId : JSON.stringify(grant.tags.toSorted());
}

/**
 * Shares out the watches that a server has room for. One holder may have them all while no one else wants any.
 * Once they are taken, a newcomer gets one from whoever has most.
 */
export class Seats {
  private readonly limit: number;
  private readonly holders = new Map<string, Set<Channel>>();
  /** The holders by how many they have, so that the largest is found at once. */
  private readonly bySize = new Map<number, Set<Set<Channel>>>();
  private largest = 0;
  private taken = 0;

  constructor(limit: number) {
    this.limit = limit;
  }

  /** Returns false if there is no seat for it. */
  take(channel: Channel): boolean {
    const holder = holderOf(channel.grant);
    const own = this.holders.get(holder) ?? new Set();
    if (this.taken >= this.limit) {
      // With a lead of one, the two would take the seat from each other for ever.
      if (this.largest < own.size + 2) return false;
      const [most] = this.bySize.get(this.largest) ?? [];
      const [oldest] = most ?? [];
      oldest?.close('too many connections');
      if (oldest) this.leave(oldest);
    }
    this.holders.set(holder, own.add(channel));
    this.resized(own, 1);
    return true;
  }

  leave(channel: Channel): void {
    const holder = holderOf(channel.grant);
    const own = this.holders.get(holder);
    if (!own?.delete(channel)) return;
    if (own.size === 0) this.holders.delete(holder);
    this.resized(own, -1);
  }

  private resized(own: Set<Channel>, change: 1 | -1): void {
    const { bySize } = this;
    const before = bySize.get(own.size - change);
    if (before?.delete(own) && before.size === 0) bySize.delete(own.size - change);
    if (own.size > 0) bySize.set(own.size, (bySize.get(own.size) ?? new Set()).add(own));
    if (own.size > this.largest || !bySize.has(this.largest)) this.largest = own.size;
    this.taken += change;
  }
}
