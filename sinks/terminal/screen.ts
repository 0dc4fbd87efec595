import type { Writable } from 'node:stream';
import { detach, Tally } from '../../src/core/for-sinks.js';

/** The most that may wait for a terminal or a pipe that has stalled. */
const MAX_WAITING = 4 * 1024 * 1024;
const ERASE_BELOW = '\x1b[J';

export type TerminalStream = Writable & { isTTY?: boolean; columns?: number; rows?: number };

const guarded = new WeakSet<object>();

/**
 * Lines that stay, and below them a live area. The cursor rests just above that area, so erasing it
 * can never erase what someone else has printed.
 */
export class Screen {
  readonly stream: TerminalStream;
  private readonly dropped = new Tally('dropped', (count) => `${count} line(s) for the terminal were lost`);
  private drawn = false;
  private printing = false;
  private restores: (() => void)[] = [];
  /** Someone else's output has ended in mid-line, such as a prompt. */
  private midLine = false;

  constructor(stream: TerminalStream) {
    this.stream = stream;
    // A failed write is counted. Unheard, its 'error' event would end the process.
    if (!guarded.has(stream)) stream.on('error', ignore);
    guarded.add(stream);
  }

  /** Prints `lines` for good, and replaces the live area with `live`. */
  show(lines: readonly string[], live: readonly string[] = []): void {
    if (this.stream.writableLength > MAX_WAITING) {
      if (lines.length > 0) this.dropped.add(lines.length, 'its reader has stalled');
      return;
    }
    if (this.midLine && lines.length === 0 && live.length > 0) return;
    // With wrapping off, a character wider than expected cannot throw the count of rows out.
    const area = live.length > 0 ? `\x1b[?7l\n${live.join('\n')}\x1b[?7h\r\x1b[${live.length}A` : '';
    const text =
      (this.drawn ? ERASE_BELOW : '') + (this.midLine && lines.length > 0 ? '\n' : '') + lines.join('') + area;
    this.drawn = live.length > 0;
    this.midLine = false;
    this.watchOthers(this.drawn);
    // Terminals that know synchronized output then never show a half-drawn area.
    if (text !== '') this.print(area ? `\x1b[?2026h${text}\x1b[?2026l` : text, lines.length);
  }

  flush(): Promise<void> | undefined {
    if (!this.stream.writableLength) return undefined;
    return new Promise((resolve) => this.stream.write('', () => resolve()));
  }

  private print(text: string, lines: number): void {
    const written = (error?: Error | null): void => void (error && lines > 0 && this.dropped.add(lines, error));
    this.printing = true;
    try {
      detach(() => this.stream.write(text, written));
    } finally {
      this.printing = false;
    }
  }

  /** While the area is up, `console.log` clears it first, and does not print over it. */
  private watchOthers(wanted: boolean): void {
    if (wanted === this.restores.length > 0) return;
    for (const restore of this.restores.splice(0)) restore();
    if (!wanted) return;
    const standard = [process.stdout, process.stderr] as TerminalStream[];
    const streams = standard.includes(this.stream) ? standard.filter((stream) => stream.isTTY) : [this.stream];
    for (const stream of streams) {
      const { write } = stream;
      const watching = (...args: Parameters<Writable['write']>): boolean => {
        if (!this.printing && this.restores.length > 0 && args[0]?.length > 0) this.makeWay(args[0]);
        return write.apply(stream, args);
      };
      stream.write = watching as Writable['write'];
      this.restores.push(() => {
        if (stream.write === watching) stream.write = write;
      });
    }
  }

  private makeWay(chunk: string | Uint8Array): void {
    if (this.drawn) this.print(ERASE_BELOW, 0);
    this.drawn = false;
    this.midLine = chunk.at(-1) !== '\n' && chunk.at(-1) !== 10;
  }
}

function ignore(): void {}
