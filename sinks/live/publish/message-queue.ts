import type { Limits } from '../limits.js';
import { heapBytes } from '../sizes.js';
import type { Joined } from '../store/record.js';
import { SEPARATOR } from '../store/store.js';
import type { Encoded } from './encode.js';

/** About the most that goes into one commit, and so into one frame. */
const CHUNK_BYTES = 64 * 1024;

interface Bundle {
  parts: string[];
  count: number;
  bytes: number;
  /** What it takes beyond a byte for each character, which is known once it is joined. */
  extra: number;
  /** That of its last message. */
  origin: string;
}

/** What the queues of all runs hold together. */
export interface Budget {
  bytes: number;
}

/** Encoded messages on their way to the store. When it is full the oldest go, since the end of a run says most. */
export class MessageQueue {
  private readonly bundles: Bundle[] = [];
  private readonly limits: Limits;
  private readonly budget: Budget;
  private readonly bundleBytes: number;
  private bytes = 0;
  private skipped = 0;

  constructor(limits: Limits, budget: Budget) {
    this.limits = limits;
    this.budget = budget;
    // History is trimmed a chunk at a time, so a small history needs small chunks.
    this.bundleBytes = Math.min(CHUNK_BYTES, limits.historyBytes / 8);
  }

  get isEmpty(): boolean {
    return this.bundles.length === 0 && this.skipped === 0;
  }

  /** Enough has gathered that waiting for more would gain nothing. */
  get hasFullBundle(): boolean {
    return this.bundles.length > 1;
  }

  /** Returns how many messages were dropped to make room. */
  add({ content, origin }: Encoded): number {
    let bundle = this.bundles[this.bundles.length - 1];
    if (!bundle || bundle.bytes >= this.bundleBytes) {
      if (bundle) this.seal(bundle);
      bundle = { parts: [], count: 0, bytes: 0, extra: 0, origin: '' };
      this.bundles.push(bundle);
    }
    const json = content + (origin === bundle.origin ? '}' : origin);
    bundle.parts.push(json);
    bundle.count++;
    bundle.bytes += json.length;
    bundle.origin = origin;
    this.bytes += json.length;
    this.budget.bytes += json.length;
    let dropped = 0;
    while (this.bytes > this.limits.historyBytes || (this.bytes > 0 && this.budget.bytes > this.limits.pendingBytes)) {
      dropped += this.shift().count;
    }
    this.skipped += dropped;
    return dropped;
  }

  take(): { skipped: number; messages: Joined } {
    const { skipped } = this;
    this.skipped = 0;
    return { skipped, messages: this.shift() };
  }

  /** Returns how many messages it held. */
  clear(): number {
    let count = 0;
    while (!this.isEmpty) count += this.take().messages.count;
    return count;
  }

  /** Joins it, so that it waits as one string and not as thousands, which the collector would have to move. */
  private seal(bundle: Bundle): void {
    const text = bundle.parts.join(SEPARATOR);
    bundle.parts = [text];
    bundle.extra = heapBytes(text) - bundle.bytes;
    this.budget.bytes += bundle.extra;
  }

  private shift(): Joined {
    const { parts, count, bytes, extra } = this.bundles.shift() ?? { parts: [], count: 0, bytes: 0, extra: 0 };
    this.bytes -= bytes;
    this.budget.bytes -= bytes + extra;
    return { count, text: parts.join(SEPARATOR) };
  }
}
