import type { Message } from '../../../src/core/for-sinks.js';
import { later, release, retain, type Timer } from '../../../src/core/for-sinks.js';
import { exit } from '../exit.js';
import type { Output } from '../output.js';
import { isMainThread, writeSync } from './builtins.js';
import type { Destination } from './destination.js';
import { Lines } from './lines.js';

/** In a `vm` context, as under Jest, `process` is a copy that never emits 'exit'. */
const sandboxed = !(writeSync instanceof Function);

/** A worker thread or a sandbox is stopped without warning, so there no line may wait. */
const BATCH_SIZE = isMainThread && !sandboxed ? 64 * 1024 : 0;
const BATCH_DELAY = 100;

/** Joins lines, and passes them on by size, by time and at exit. */
export class Batch implements Output {
  private readonly destination: Destination;
  private readonly lines = new Lines();
  private timer: Timer | undefined;

  constructor(destination: Destination) {
    this.destination = destination;
  }

  get dropped(): number {
    return this.destination.lost.total;
  }

  write(message: Message): void {
    this.lines.add(message);
    if (exit.begun) this.writeAtExit();
    else if (this.lines.size >= BATCH_SIZE) this.destination.write(this.lines.take());
    else if (this.timer === undefined) this.startTimer();
  }

  /** Leaves the timer running: that is cheaper than setting a new one for each scope. */
  flush(): Promise<void> | undefined {
    if (this.lines.size > 0) this.destination.write(this.lines.take());
    return this.destination.idle();
  }

  writeAtExit(): void {
    this.destination.writeAtExit(this.lines.take());
  }

  close(): void {
    this.destination.close();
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
