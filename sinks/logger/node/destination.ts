import { Tally } from '../../../src/core/for-sinks.js';

/** The most that may wait for a stalled destination, in bytes. Newer lines are dropped. */
export const MAX_WAITING = 16 * 1024 * 1024;

/** Takes whole lines, in batches. It must copy those that it keeps, since the caller uses their buffer again. */
export interface Destination {
  /** Whether its writes can still be made while the process exits. */
  readonly synchronous: boolean;
  readonly lost: Tally;
  write(lines: Buffer): void;
  /** Resolves once nothing waits. Returns nothing if that is so already. */
  idle(): Promise<void> | undefined;
  /** Writes what waits, then `lines`, before it returns. */
  writeAtExit(lines?: Buffer): void;
  close(): void;
}

export function lostLines(name: string): Tally {
  return new Tally('dropped', (count) => `${count} log line(s) for ${name} were lost`);
}

export function countLines(lines: string | Buffer): number {
  let count = 0;
  for (let at = lines.indexOf('\n'); at !== -1; at = lines.indexOf('\n', at + 1)) count++;
  return count;
}
