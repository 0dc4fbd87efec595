import { createHash } from 'node:crypto';
import { later, stop, Tally, type Timer } from '../../../../src/core/for-sinks.js';
import { fits, type Query } from '../listing.js';
import type { RunRecord } from '../record.js';
import { FormatError, type Found } from '../store.js';
import type { RedisConnection } from './connection.js';
import { IDS, INDEX } from './scripts.js';

/** One call looks at this many runs at most, and then leaves the rest to the next page. */
const MAX_SCANNED = 2000;
const MAX_BATCH = 200;
const MAX_WAITING = 10_000;
const RETRY_DELAY = 1000;

type Entry = Pick<RunRecord, 'tags' | 'listedUntil'>;

/**
 * The indexes of runs: one of all, and one for each tag. In a cluster they are on another node than most runs,
 * so they are written after a commit and not with it, and their failure fails no run.
 */
export class RedisCatalog {
  private readonly commands: RedisConnection;
  private readonly prefix: string;
  private readonly waiting = new Map<string, Entry>();
  private retry: Timer | undefined;
  private closed = false;
  /** An ACL user from before there were lists may lack the rights, and is told once. */
  private forbidden = false;
  private readonly failures = new Tally(
    'store-failed',
    (count) => `Redis did not add a run to its lists ${count} time(s)`,
  );

  constructor(commands: RedisConnection, prefix: string) {
    this.commands = commands;
    this.prefix = prefix;
  }

  /** It never rejects. */
  async add(id: string, { tags = [], listedUntil = 0 }: Entry): Promise<void> {
    const keys = [undefined, ...tags].flatMap((tag) => [this.key(tag), `${this.key(tag)}:terms`]);
    try {
      await this.commands.evaluate(INDEX, keys, [id, listedUntil, Date.now()]);
      this.waiting.delete(id);
    } catch (error) {
      const forbidden = /NOPERM|can't run this command/.test((error as Error).message);
      if (!(forbidden && this.forbidden) && !this.waiting.has(id)) this.failures.add(1, error);
      this.forbidden = forbidden;
      if (forbidden || this.closed || this.waiting.size >= MAX_WAITING) return;
      this.waiting.set(id, { tags, listedUntil });
      this.retry ??= later(RETRY_DELAY, () => void this.addWaiting()).unref();
    }
  }

  async list(query: Query, load: (id: string) => Promise<RunRecord | undefined>): Promise<Found> {
    const keys = query.tags.length > 0 ? query.tags.map((tag) => this.key(tag)) : [this.key(undefined)];
    const runs: Found['runs'][number][] = [];
    let { after } = query;
    for (let scanned = 0, size = query.limit + 1; scanned < MAX_SCANNED; scanned += size, size = MAX_BATCH) {
      const ids = (await this.commands.evaluate(IDS, keys, [
        after === undefined ? '+' : `(${after}`,
        size,
      ])) as string[];
      const records = await Promise.all(ids.map((id) => load(id).catch(skipUnreadable)));
      for (const [index, id] of ids.entries()) {
        const record = records[index];
        if (!record || !fits(id, record, query)) continue;
        if (runs.length === query.limit) return { runs, next: runs.at(-1)?.id };
        runs.push({ id, record });
      }
      if (ids.length < size) return { runs, next: undefined };
      after = ids.at(-1);
    }
    return { runs, next: after };
  }

  close(): void {
    this.closed = true;
    stop(this.retry);
  }

  private async addWaiting(): Promise<void> {
    this.retry = undefined;
    for (const [id, entry] of [...this.waiting]) if (!this.retry && !this.closed) await this.add(id, entry);
  }

  /** The braces put all indexes in one cluster slot. A tag is hashed as JSON, which keeps lone surrogates apart. */
  private key(tag: string | undefined): string {
    return `${this.prefix}{index}:${tag === undefined ? 'all' : createHash('sha256').update(JSON.stringify(tag)).digest('base64url')}`;
  }
}

/** A run of a newer format must not hide all the others. */
function skipUnreadable(error: unknown): undefined {
  if (!(error instanceof FormatError)) throw error;
}
