/** Counts events in windows of a second. */
export class Rate {
  private windowStart = 0;
  private count = 0;

  /** Counts one, and tells whether the window is still within `limit`. */
  allows(limit: number): boolean {
    const now = Date.now();
    if (now - this.windowStart >= 1000) {
      this.windowStart = now;
      this.count = 0;
    }
    return ++this.count <= limit;
  }
}
