import type { Link } from './link.js';

/**
 * Lets the watches on one link read from the store one at a time, and only while the link has room.
 * A slow reader thus costs one page however many runs it watches, and a busy run cannot starve a quiet one.
 */
export class Turns {
  private readonly link: Link;
  private readonly waiting = new Set<() => Promise<void>>();
  private busy = false;

  constructor(link: Link) {
    this.link = link;
  }

  /** `work` must not reject. */
  add(work: () => Promise<void>): void {
    this.waiting.add(work);
    if (!this.busy) void this.run();
  }

  remove(work: () => Promise<void>): void {
    this.waiting.delete(work);
  }

  private async run(): Promise<void> {
    this.busy = true;
    for (const work of this.waiting) {
      if (this.link.isFull) return this.link.onceDrained(() => void this.run());
      this.waiting.delete(work);
      await work();
    }
    this.busy = false;
  }
}
