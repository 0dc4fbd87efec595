import { every, stop, type Timer } from '../../src/core/for-sinks.js';

const TICKS = 75;
const MIN_TICK = 5;
/** The share of the interval by which a visit may come early. It draws apart what began at one moment. */
const SPREAD = 1 / 4;

/**
 * Visits each item at least once in an interval, and each at a time of its own. Thousands of visits in one turn
 * of the event loop would hold up every message, in this process and in the store.
 */
export class Rounds<Item> {
  private readonly interval: number;
  private readonly tick: number;
  private readonly visit: (item: Item) => void;
  private readonly due = new Map<Item, number>();
  private timer: Timer | undefined;

  constructor(interval: number, visit: (item: Item) => void) {
    this.interval = interval;
    this.tick = Math.min(interval, Math.max(MIN_TICK, interval / TICKS));
    this.visit = visit;
  }

  add(item: Item): void {
    this.plan(item);
    this.timer ??= every(this.tick, () => this.visitDue());
  }

  /** Starts its interval again, since something else has done what a visit would. */
  postpone(item: Item): void {
    if (this.due.has(item)) this.plan(item);
  }

  delete(item: Item): void {
    this.due.delete(item);
  }

  clear(): void {
    this.due.clear();
    this.timer = stop(this.timer);
  }

  private plan(item: Item): void {
    // A tick early, because the visit comes with the first tick after this time.
    this.due.set(item, Math.floor(performance.now() + this.interval * (1 - SPREAD * Math.random()) - this.tick));
  }

  private visitDue(): void {
    if (this.due.size === 0) this.clear();
    const now = performance.now();
    this.due.forEach((due, item) => {
      if (due > now) return;
      this.plan(item);
      this.visit(item);
    });
  }
}
