import type { Tally } from '../../../src/core/for-sinks.js';
import { type Deferred, deferred, later, reasonOf, stop, type Timer } from '../../../src/core/for-sinks.js';
import { exit } from '../exit.js';
import { closeSync, constants, fstatSync, openSync, resolve, writeSync } from './builtins.js';
import { countLines, type Destination, lostLines, MAX_WAITING } from './destination.js';
import { waitAtExit } from './exit-hooks.js';
import { StandardDestination } from './standard.js';

const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | (constants.O_NONBLOCK ?? 0);
const PASSING_ERRORS = new Set(['EAGAIN', 'EBUSY', 'EINTR', 'EMFILE', 'ENFILE']);
/** A pipe takes this much whole or not at all, so nothing can be printed into the middle of a line. */
const PIPE_BUF = 4096;
const MAX_RETRY_DELAY = 100;
const NEWLINE = 10;

interface Target {
  readonly name: string;
  readonly regular: boolean;
  open(): number;
  release(fd: number): void;
  close(): void;
  /** Someone else has output waiting for this descriptor, which may end in half a line. */
  contended?(): boolean;
}

export function pathDestination(path: string): Destination {
  const absolute = resolve(path);
  let fd: number;
  try {
    fd = openSync(absolute, APPEND);
  } catch (cause) {
    throw new Error(`loggerSink: cannot write to the destination: ${reasonOf(cause)}`, { cause });
  }
  // Closing a named pipe would end its reader.
  if (!fstatSync(fd).isFile()) return new FileDestination(openTarget(absolute, fd, () => closeSync(fd)));
  closeSync(fd);
  // Opened for each batch: a rotated file is followed, and a sink that is never closed holds no descriptor.
  return new FileDestination({
    name: absolute,
    regular: true,
    open: () => openSync(absolute, APPEND),
    release: closeSync,
    close() {},
  });
}

export function standardDestination(name: 'stdout' | 'stderr'): Destination {
  // Reading the stream makes Node put a pipe in non-blocking mode, so a stalled reader cannot freeze the job.
  const stream = process[name];
  const target = openTarget(name, name === 'stdout' ? 1 : 2, () => {});
  const contended = (): boolean => stream.writableLength > 0 && !stream.destroyed;
  return new StandardDestination(stream, new FileDestination({ ...target, contended }));
}

function openTarget(name: string, fd: number, close: () => void): Target {
  return { name, regular: fstatSync(fd).isFile(), open: () => fd, release() {}, close };
}

/** Writes synchronously, so that no batch is ever in flight when the process exits. */
class FileDestination implements Destination {
  readonly synchronous = true;
  readonly lost: Tally;
  private readonly target: Target;
  private readonly queue: Buffer[] = [];
  private waiting = 0;
  /** The last byte written was not the end of a line. */
  private midLine = false;
  /** The rest of that line was lost. */
  private torn = false;
  private retry: Timer | undefined;
  private retryDelay = 1;
  private drained: Deferred | undefined;

  constructor(target: Target) {
    this.target = target;
    this.lost = lostLines(target.name);
  }

  write(lines: Buffer): void {
    this.enqueue(lines);
    this.pump();
    const rest = this.queue.pop();
    if (!rest) return;
    // Copied only now, because a file nearly always takes a batch at once.
    if (this.waiting <= MAX_WAITING || this.queue.length === 0) return void this.queue.push(Buffer.from(rest));
    this.waiting -= rest.length;
    this.lost.add(countLines(rest), 'its reader has stalled');
  }

  idle(): Promise<void> | undefined {
    if (this.queue.length === 0) return undefined;
    this.drained ??= deferred();
    return this.drained.promise;
  }

  writeAtExit(lines?: Buffer): void {
    if (lines?.length) this.enqueue(lines);
    const advanced = (): boolean => {
      const before = this.waiting;
      this.writeQueue();
      return this.waiting < before;
    };
    while (this.queue.length > 0 && waitAtExit(advanced));
    this.dropQueue('its reader had stalled when the process exited');
  }

  close(): void {
    this.dropQueue('its reader had stalled when the sink was closed');
    this.pump();
    this.target.close();
  }

  private enqueue(lines: Buffer): void {
    this.queue.push(lines);
    this.waiting += lines.length;
  }

  private pump(): void {
    if (this.queue.length > 0 && (this.midLine || !this.target.contended?.())) this.writeQueue();
    if (this.queue.length === 0) {
      this.retry = stop(this.retry);
      this.drained?.resolve();
      this.drained = undefined;
      exit.unwritten.delete(this);
    } else if (!this.retry) {
      exit.unwritten.add(this);
      this.retryDelay = Math.min(2 * this.retryDelay, MAX_RETRY_DELAY);
      this.retry = later(this.retryDelay, () => {
        this.retry = undefined;
        this.pump();
      });
    }
  }

  private writeQueue(): void {
    try {
      const fd = this.target.open();
      try {
        if (this.torn) writeSync(fd, '\n');
        this.torn = false;
        while (this.queue.length > 0) this.writeNext(fd);
      } finally {
        this.target.release(fd);
      }
    } catch (error) {
      if (!PASSING_ERRORS.has((error as NodeJS.ErrnoException).code ?? '')) this.dropQueue(error);
    }
  }

  private writeNext(fd: number): void {
    const bytes = this.queue[0] as Buffer;
    const length = this.target.regular
      ? bytes.length
      : bytes.lastIndexOf(NEWLINE, PIPE_BUF - 1) + 1 || bytes.indexOf(NEWLINE) + 1;
    const written = writeSync(fd, bytes, 0, length);
    this.midLine = bytes[written - 1] !== NEWLINE;
    this.waiting -= written;
    this.retryDelay = 0.5;
    if (written === bytes.length) this.queue.shift();
    else this.queue[0] = bytes.subarray(written);
  }

  private dropQueue(cause: unknown): void {
    const count = this.queue.splice(0).reduce((sum, bytes) => sum + countLines(bytes), 0);
    this.waiting = 0;
    this.torn ||= this.midLine;
    this.midLine = false;
    if (count > 0) this.lost.add(count, cause);
  }
}
