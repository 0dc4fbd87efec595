import { createHash } from 'node:crypto';
import type { Listing } from '../listing.js';
import { isFinal, type RunRecord } from '../record.js';

/** A shorter record costs less to send whole. */
const MIN_CHARACTERS = 1024;
const MAX_CHARACTERS = 16 * 1024 * 1024;

export interface Copy {
  readonly json: string;
  /** What lists know of the run, if this process wrote the row. */
  readonly summary: Listing['summary'] | undefined;
}

/** What Postgres checks before it takes a copy for the row's own text. */
export function digestOf(text: string | Buffer): Buffer {
  return createHash('sha256').update(text).digest();
}

/** The records of running runs as this process last wrote or read them. The one that was used longest ago makes room. */
export class Copies {
  private readonly byRun = new Map<string, Copy>();
  private characters = 0;

  get(id: string): Copy | undefined {
    return this.byRun.get(id);
  }

  keep(id: string, record: RunRecord, json: string, summary?: Copy['summary']): void {
    this.forget(id);
    if (json.length < MIN_CHARACTERS || isFinal(record)) return;
    this.byRun.set(id, { json, summary });
    this.characters += json.length;
    while (this.characters > MAX_CHARACTERS) this.forget(this.byRun.keys().next().value as string);
  }

  forget(id: string): void {
    const copy = this.byRun.get(id);
    if (copy) this.characters -= copy.json.length;
    this.byRun.delete(id);
  }
}
