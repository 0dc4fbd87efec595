import { detach, pause, type Tally } from '../../../src/core/for-sinks.js';
import { exit } from '../exit.js';
import { countLines, type Destination, MAX_WAITING } from './destination.js';

const POLL = 10;

/** stdout or stderr: straight to the descriptor, unless someone has replaced the stream's `write`. */
export class StandardDestination implements Destination {
  readonly synchronous = true;
  readonly lost: Tally;
  private readonly stream: NodeJS.WriteStream;
  private readonly direct: Destination;
  private writing = false;
  /** Lines that the replacement passed on, and that the stream may still have in its buffer. */
  private buffered = 0;
  private drained: Promise<void> | undefined;

  constructor(stream: NodeJS.WriteStream, direct: Destination) {
    this.stream = stream;
    this.direct = direct;
    this.lost = direct.lost;
  }

  write(lines: Buffer): void {
    if (this.diverted()) this.divert(lines.toString());
    else this.direct.write(lines);
  }

  idle(): Promise<void> | undefined {
    return this.drained ? this.drained.then(() => this.direct.idle()) : this.direct.idle();
  }

  writeAtExit(lines?: Buffer): void {
    const diverted = this.diverted();
    this.direct.writeAtExit(diverted ? undefined : lines);
    if (diverted && lines?.length) this.divert(lines.toString());
    if (this.buffered > 0 && this.stalled()) this.lost.add(this.buffered, 'its reader was behind at the exit');
    this.buffered = 0;
  }

  close(): void {
    this.direct.close();
  }

  /** What the replacement itself logs goes around it, or there would be no end. */
  private diverted(): boolean {
    const { write } = this.stream;
    return !this.writing && write !== Object.getPrototypeOf(this.stream).write && !isBuiltIn(write);
  }

  private stalled(): boolean {
    return this.stream.writableLength > 0 && !this.stream.destroyed;
  }

  private divert(lines: string): void {
    const { stream } = this;
    const count = countLines(lines);
    if (stream.writableLength > MAX_WAITING) return this.lost.add(count, 'its reader has stalled');
    const written = (error?: unknown): void => {
      if (!error) return;
      this.lost.add(count, error);
      // The 'error' event that follows would end the process.
      if (stream.listenerCount('error') === 0) stream.once('error', () => {});
    };
    this.writing = true;
    try {
      detach(() => stream.write(lines, 'utf8', written));
    } catch (error) {
      this.lost.add(count, error);
    }
    this.writing = false;
    if (!this.stalled()) return;
    this.buffered += count;
    this.drained ??= this.drain();
  }

  /** Polls, since many a replacement never calls back. */
  private async drain(): Promise<void> {
    exit.unwritten.add(this);
    while (this.stalled()) await pause(POLL);
    exit.unwritten.delete(this);
    this.buffered = 0;
    this.drained = undefined;
  }
}

/** Bun gives each standard stream a `write` of its own. */
function isBuiltIn(write: { name: string }): boolean {
  return write.name === 'writeFast' && 'Bun' in globalThis;
}
