import type { Encoder, Message } from '../../../src/core/for-sinks.js';
import { later, release, retain, runtime, type Timer } from '../../../src/core/for-sinks.js';
import { exit } from '../exit.js';
import type { Layout } from '../layout.js';
import type { Output } from '../output.js';
import { isMainThread, writeSync } from './builtins.js';
import type { Destination } from './destination.js';
import { Lines } from './lines.js';

/** In a `vm` context, as under Jest, `process` is a copy that never emits 'exit'. */
const sandboxed = !(writeSync instanceof Function);

/** A worker thread or a sandbox is stopped without warning, so there no line may wait. */
const BATCH_SIZE = isMainThread && !sandboxed ? 64 * 1024 : 0;
const BATCH_DELAY = 100;
/** Lines are sparse, and written at once, up to this many in a burst and this many a millisecond. */
const SPARSE_BURST = 500;
const SPARSE_RATE = 0.5;
/** No timer fires during synchronous work, so a line that comes this many milliseconds later takes the batch along. */
const STALE = 20;

/** Passes sparse lines on at once. Joins dense ones, and passes them on by size, by time and at exit. */
export class Batch implements Output {
  private readonly destination: Destination;
  private readonly lines = new Lines();
  readonly encoder: Encoder = this.lines.encoder;
  private timer: Timer | undefined;
  private allowance = SPARSE_BURST;
  private allowedAt = runtime.now();
  /** The push time of the line that last caused a write. */
  private writtenAt = 0;

  constructor(destination: Destination) {
    this.destination = destination;
  }

  get dropped(): number {
    return this.destination.lost.total;
  }

  write(message: Message, more?: boolean, _detail?: boolean, layout?: Layout): void {
    this.lines.add(message, layout);
    if (exit.begun) return this.writeAtExit();
    if (this.lines.size < BATCH_SIZE && (more || this.mayWait(message))) return;
    this.writtenAt = message.time;
    this.destination.write(this.lines.take());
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

  private mayWait({ time }: Message): boolean {
    if (this.timer !== undefined) return time - this.writtenAt < STALE;
    const now = runtime.now();
    this.allowance = Math.min(SPARSE_BURST, this.allowance + (now - this.allowedAt) * SPARSE_RATE);
    this.allowedAt = now;
    if (this.allowance < 1) this.startTimer();
    else this.allowance--;
    return this.timer !== undefined;
  }

  private startTimer(): void {
    retain(this);
    this.timer = later(BATCH_DELAY, () => {
      this.timer = undefined;
      // Only a pause earns an allowance, so steady load stays in batches.
      this.allowedAt = runtime.now();
      release(this);
      exit.unwritten.delete(this);
      void this.flush();
    });
    exit.unwritten.add(this);
    // The exit hook can finish a file, but a stream needs the event loop.
    if (this.destination.synchronous) this.timer.unref();
  }
}
