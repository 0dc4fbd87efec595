import { createHash } from 'node:crypto';
import { later, stop, Tally, type Timer } from '../../../../src/core/for-sinks.js';
import type { RunStatus } from '../../../../src/protocol/wire.js';
import { fits, type Listing, type Query } from '../listing.js';
import { isFinal, type RunRecord } from '../record.js';
import { type Found, skipUnreadable } from '../store.js';
import type { RedisConnection } from './connection.js';
import { ADOPT, IDS, INDEX, SETTLE } from './scripts.js';

/** One search looks at this many runs at most, and then leaves the rest to the next page. */
const MAX_SCANNED = 2000;
const MAX_BATCH = 200;
const MAX_WAITING = 10_000;
const RETRY_DELAY = 1000;
const SETTLE_DELAY = 100;
/** A run with any other status may yet change, even a lost one, and counts as open. */
const OUTCOMES: readonly RunStatus[] = ['succeeded', 'failed', 'cancelled'];

type Entry = Pick<RunRecord, 'tags' | 'listedUntil'>;
/** With no status, the run has gone. */
type Settled = [id: string, status: RunStatus | undefined];

/**
 * The indexes of runs: of all, of each tag, of open runs and of each outcome. In a cluster they are on another node than
 * most runs, so they are written after a commit and not with it, and their failure fails no run. An earlier release, or
 * a process that dies, leaves ended runs among the open ones, so each list by status reads those too and moves them on.
 */
export class RedisCatalog {
  private readonly commands: RedisConnection;
  private readonly prefix: string;
  private readonly waiting = new Map<string, [Entry, listing: Listing | undefined]>();
  /** The first keys of each script that writes. */
  private readonly keys: string[];
  private settled: Settled[] = [];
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
    this.keys = [...OUTCOMES, 'open', 'open:terms', 'all', 'all:terms'].map((name) => this.key(name));
  }

  /** It never rejects. */
  async add(id: string, { tags = [], listedUntil = 0 }: Entry, listing?: Listing): Promise<void> {
    const keys = [...this.keys, ...tags.map((tag) => this.tagKey(tag)).flatMap((key) => [key, `${key}:terms`])];
    const announcement = [`${this.prefix}listings`, listing ? JSON.stringify(listing) : ''];
    try {
      await this.commands.evaluate(INDEX, keys, [Date.now(), id, listedUntil, ...announcement]);
      this.waiting.delete(id);
    } catch (error) {
      const forbidden = /NOPERM|can't run this command/.test((error as Error).message);
      if (!(forbidden && this.forbidden) && !this.waiting.has(id)) this.failures.add(1, error);
      this.forbidden = forbidden;
      if (forbidden || this.closed || this.waiting.size >= MAX_WAITING) return;
      // By the next try the run may have moved on, so feeds are told to check it.
      this.waiting.set(id, [{ tags, listedUntil }, listing && { ...listing, checkAt: 0 }]);
      this.retry ??= later(RETRY_DELAY, () => void this.addWaiting()).unref();
    }
  }

  settleSoon(id: string, status: RunStatus): void {
    const flush = (): void => void this.settle(this.settled.splice(0));
    const count = this.settled.push([id, status]);
    if (count === MAX_BATCH) flush();
    else if (count === 1) later(SETTLE_DELAY, flush).unref();
  }

  async list(query: Query, load: (id: string) => Promise<RunRecord | undefined>): Promise<Found> {
    const { statuses, limit } = query;
    const byStatus = statuses !== undefined && (await this.adopt());
    const names = byStatus ? ['open', ...OUTCOMES.filter((status) => statuses.includes(status))] : [];
    const keys = [...names.map((name) => this.key(name)), ...query.tags.map((tag) => this.tagKey(tag))];
    if (keys.length === 0) keys.push(this.key('all'));
    const runs: Found['runs'][number][] = [];
    let bound = query.after === undefined ? '+' : `(${query.after}`;
    for (let scanned = 0, size = limit + 1; bound !== ''; size = Math.min(2 * size, MAX_BATCH)) {
      let ids: string[];
      [bound, ids] = (await this.commands.evaluate(IDS, keys, [bound, size, names.length || 1])) as [string, string[]];
      const misfiled: Settled[] = [];
      const look = async (id: string): Promise<Found['runs']> => {
        const record = await load(id);
        if (byStatus && (!record || (isFinal(record) && !names.includes(record.status))))
          misfiled.push([id, record?.status]);
        return record && fits(id, record, query) ? [{ id, record }] : [];
      };
      for (const found of await Promise.all(ids.map((id) => look(id).catch(skipUnreadable))))
        runs.push(...(found ?? []));
      await this.settle(misfiled);
      if (runs.length > limit) return { runs: runs.slice(0, limit), next: runs[limit - 1]?.id };
      scanned += ids.length;
      // The bound itself may be a stranger's run.
      if (query.search !== undefined && scanned >= MAX_SCANNED && bound !== '') return { runs, next: ids.at(-1) };
    }
    return { runs, next: undefined };
  }

  close(): void {
    this.closed = true;
    stop(this.retry);
  }

  private async addWaiting(): Promise<void> {
    this.retry = undefined;
    for (const [id, entry] of [...this.waiting]) if (!this.retry && !this.closed) await this.add(id, ...entry);
  }

  /** A failure costs only the next list some time. */
  private async settle(runs: Settled[]): Promise<void> {
    if (runs.length === 0 || this.closed || this.forbidden) return;
    const moves = runs.flatMap(([id, status]) => [id, status ? OUTCOMES.indexOf(status) + 1 : 0]);
    await this.commands.evaluate(SETTLE, this.keys, [Date.now(), ...moves]).catch(() => {});
  }

  /** Resolves to whether every run is now filed by status. A Redis that is full refuses that, and still has to list. */
  private async adopt(): Promise<boolean> {
    try {
      for (let bound: unknown = '+'; bound; )
        bound = await this.commands.evaluate(ADOPT, this.keys, [Date.now(), bound as string]);
      return true;
    } catch (error) {
      if ((error as Error).name === 'ReplyError') return false;
      throw error;
    }
  }

  /** The braces put all indexes in one cluster slot. */
  private key(name: string): string {
    return `${this.prefix}{index}:${name}`;
  }

  /** A tag is hashed as JSON, which keeps lone surrogates apart. */
  private tagKey(tag: string): string {
    return this.key(createHash('sha256').update(JSON.stringify(tag)).digest('base64url'));
  }
}
