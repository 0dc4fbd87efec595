import { release, retain } from '../../src/core/flush.js';
import type { Message } from '../../src/core/message.js';
import { later, type Timer } from '../../src/core/timers.js';
import type { Destination } from './destination.js';
import { exit } from './exit.js';
import { formatLine } from './line.js';
import type { Output } from './output.js';

const BATCH_SIZE = 32 * 1024;
const BATCH_DELAY = 100;

/** Joins lines, and passes them on by size, by time and at exit. */
export class Batch implements Output {
  private readonly destination: Destination;
  private lines = '';
  private timer: Timer | undefined;

  constructor(destination: Destination) {
    this.destination = destination;
  }

  get dropped(): number {
    return this.destination.lost.total;
  }

  write(message: Message): void {
    this.lines += formatLine(message);
    if (exit.begun) this.writeAtExit();
    else if (this.lines.length >= BATCH_SIZE) this.destination.write(this.take());
    else if (this.timer === undefined) this.startTimer();
  }

  /** Leaves the timer running: that is cheaper than setting a new one for each scope. */
  flush(): Promise<void> | undefined {
    if (this.lines !== '') this.destination.write(this.take());
    return this.destination.idle();
  }

  writeAtExit(): void {
    this.destination.writeAtExit(this.take());
  }

  close(): void {
    this.destination.close();
  }

  private take(): string {
    const { lines } = this;
    this.lines = '';
    return lines;
  }

  private startTimer(): void {
    retain(this);
    this.timer = later(BATCH_DELAY, () => {
      this.timer = undefined;
      release(this);
      exit.unwritten.delete(this);
      void this.flush();
    });
    exit.unwritten.add(this);
    // The exit hook can finish a file, but a stream needs the event loop.
    if (this.destination.synchronous) this.timer.unref();
  }
}
