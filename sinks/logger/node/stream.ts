import type { Writable } from 'node:stream';
import type { Tally } from '../../../src/core/for-sinks.js';
import { type Deferred, deferred, detach } from '../../../src/core/for-sinks.js';
import { type Buffered, exit, flushAtExit } from '../exit.js';
import type { LineStream } from '../output.js';
import { isFileStream } from './builtins.js';
import { countLines, type Destination, lostLines, MAX_WAITING } from './destination.js';
import { type FileWrite, finishFileStream, prepareFileWrite } from './file-stream.js';

type Stream = LineStream & Partial<Pick<Writable, 'on' | 'writableLength' | 'writable'>> & Buffered;

const guarded = new WeakSet<object>();

/** Keeps one write in flight, so that what waits for a slow stream waits here, where it is bounded. */
export class StreamDestination implements Destination {
  readonly synchronous = false;
  readonly lost: Tally = lostLines('a stream');
  private readonly stream: Stream;
  private waiting = '';
  private inFlight = '';
  private fileWrite: FileWrite | undefined;
  private drained: Deferred | undefined;

  constructor(stream: Stream) {
    this.stream = stream;
    // A failed write is counted where it fails. Unheard, its 'error' event would end the process.
    if (!guarded.has(stream)) stream.on?.('error', ignore);
    guarded.add(stream);
    flushAtExit(stream);
  }

  write(lines: Buffer): void {
    if (this.waiting.length > MAX_WAITING) return this.lost.add(countLines(lines), 'it has stalled');
    this.waiting += lines.toString();
    this.send();
  }

  idle(): Promise<void> | undefined {
    if (this.inFlight === '') return undefined;
    this.drained ??= deferred();
    return this.drained.promise;
  }

  writeAtExit(lines?: Buffer): void {
    const { stream, fileWrite } = this;
    const rest = this.waiting + (lines?.toString() ?? '');
    this.waiting = this.inFlight = '';
    this.fileWrite = undefined;
    if (isFileStream(stream) && !stream.destroyed) finishFileStream(stream, fileWrite, rest);
    else {
      if (rest !== '') stream.write(rest);
      this.stream.flushSync?.();
    }
  }

  close(): void {}

  private send(): void {
    if (this.inFlight !== '') return;
    const lines = this.waiting;
    this.waiting = '';
    this.inFlight = lines;
    if (isFileStream(this.stream)) this.fileWrite = prepareFileWrite(this.stream, lines);
    try {
      // Detached, since a batch holds the lines of many scopes.
      if (this.stream.writableLength !== undefined) this.sendToWritable(this.stream as Writable, lines);
      else {
        detach(() => this.stream.write(lines));
        this.sent(undefined);
      }
    } catch (error) {
      this.sent(error);
    }
    if (this.inFlight !== '') exit.unwritten.add(this);
  }

  private sendToWritable(stream: Writable, lines: string): void {
    let settled = false;
    const settle = (error?: unknown): void => {
      if (settled) return void (error && this.lost.add(countLines(lines), error));
      settled = true;
      this.sent(error);
    };
    detach(() => stream.write(this.fileWrite?.bytes ?? lines, settle));
    // A stream that wrote at once calls back only after the synchronous work, which later lines must not wait for.
    if (stream.writableLength === 0 && stream.writable) settle();
  }

  private sent(error: unknown): void {
    if (error) this.lost.add(countLines(this.inFlight), error);
    this.inFlight = '';
    this.fileWrite = undefined;
    if (this.waiting !== '') return this.send();
    exit.unwritten.delete(this);
    this.drained?.resolve();
    this.drained = undefined;
  }
}

function ignore(): void {}
