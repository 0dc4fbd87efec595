import { every, stop, type Timer } from '../../../src/core/for-sinks.js';
import { checkInterval } from '../limits.js';
import { heapBytes } from '../sizes.js';
import { fits, hasTags, type Listing, listingOf, type Query } from './listing.js';
import { MemoryIndex } from './memory-index.js';
import { countTrimmed, isFinal, lifeOf, type RunRecord, tagOf } from './record.js';
import {
  type Chunk,
  CLOSING,
  type Commit,
  type Draft,
  type Found,
  type Notice,
  type Store,
  type StoreHost,
} from './store.js';

/** What each takes besides its texts, so that many small ones are bounded too. */
const CHUNK_OVERHEAD = 64;
const RECORD_OVERHEAD = 1000;
const SCOPE_OVERHEAD = 250;
const COUNTER_BYTES = 100;

interface Run {
  record: RunRecord;
  readonly chunks: Chunk[];
  /** Of its history, in characters. */
  length: number;
  recordBytes: number;
  expires: number;
}

function bytesOf({ scopes, state = '', result = '', name = '', tags = [] }: RunRecord): number {
  return scopes.reduce(
    (sum, { name, counters }) =>
      sum + SCOPE_OVERHEAD + 2 * name.length + (counters ? COUNTER_BYTES * Object.keys(counters).length : 0),
    RECORD_OVERHEAD + 2 * (state.length + result.length + name.length + tags.join().length),
  );
}

function complete({ opening, ...head }: Draft, chunk: Chunk | undefined): Notice {
  return { frame: Buffer.from(opening + (chunk?.text ?? '') + CLOSING), ...head };
}

export class MemoryStore implements Store {
  readonly shared = false;
  readonly gaps = 0;
  private readonly host: StoreHost;
  private readonly index = new MemoryIndex();
  private readonly runs = new Map<string, Run>();
  /** The runs of each length of life. These and the sets below are in order of last activity, so the front is the first to go. */
  private readonly byLife = new Map<number, Map<string, Run>>();
  private readonly withHistory = new Set<Run>();
  private readonly endedWithSteps = new Set<Run>();
  private readonly endedWithResult = new Set<Run>();
  private readonly ended = new Map<string, Run>();
  private readonly listeners = new Map<string, (notice: Notice) => void>();
  private readonly sweeper: Timer;
  private onListing: ((listing: Listing) => void) | undefined;
  private bytes = 0;
  private recordBytes = 0;

  constructor(host: StoreHost) {
    this.host = host;
    this.sweeper = every(checkInterval(host.limits), () => this.sweep());
  }

  get size(): number {
    return this.runs.size;
  }

  async load(id: string): Promise<RunRecord | undefined> {
    return this.find(id)?.record;
  }

  async commit(id: string, { expected, record, chunk, notice, announceCancel, listing }: Commit): Promise<boolean> {
    const { limits } = this.host;
    const found = this.find(id);
    if (tagOf(found?.record) !== expected) return false;
    if (!found && this.runs.size >= limits.runs) this.sweep();
    if (!found && this.runs.size >= limits.runs)
      throw new Error(`There are ${limits.runs} runs already, which is limits.runs`);
    if (!found || record.state !== found.record.state)
      this.checkRoom(bytesOf(record) - (found?.recordBytes ?? 0), found);
    const wasOver = found !== undefined && isFinal(found.record);
    const run = found ?? { record, chunks: [], length: 0, recordBytes: 0, expires: 0 };
    this.index.update(id, this.runs.get(id)?.record, record);
    this.replace(run, record);
    if (isFinal(record) && record.scopes.length > 1) this.endedWithSteps.add(run);
    if (isFinal(record) && record.result !== undefined) this.endedWithResult.add(run);
    this.makeRoom(0, run);
    if (isFinal(record) && !record.deleted) this.ended.set(id, run);
    this.renew(id, run, lifeOf(record, limits));
    if (record.deleted) this.trim(run, () => true);
    if (chunk) this.append(run, chunk);
    if (notice) this.listeners.get(id)?.(complete(notice(), chunk));
    if (announceCancel) this.host.onCancel(id);
    if (listing) this.onListing?.(listing());
    // With no publisher left to put it back, a deleted run needs no shell.
    if (record.deleted && wasOver) this.remove(id, run);
    return true;
  }

  async history(id: string, after: number, bytes: number): Promise<Chunk[]> {
    const chunks = this.find(id)?.chunks ?? [];
    const start = chunks.findLastIndex((chunk) => chunk.to <= after) + 1;
    let end = start;
    for (let room = bytes; room > 0 && end < chunks.length; end++) room -= (chunks[end] as Chunk).text.length;
    return chunks.slice(start, end);
  }

  async subscribe(id: string, listener: (notice: Notice) => void): Promise<void> {
    this.listeners.set(id, listener);
  }

  unsubscribe(id: string): void {
    this.listeners.delete(id);
  }

  async list(query: Query): Promise<Found> {
    const runs: Found['runs'][number][] = [];
    const now = Date.now();
    for (const id of this.index.candidates(query)) {
      const { record, expires } = this.runs.get(id) as Run;
      if (expires <= now || !hasTags(record.tags, query.tags) || !fits(id, record, query)) continue;
      if (runs.length === query.limit) return { runs, next: runs.at(-1)?.id };
      runs.push({ id, record });
    }
    return { runs, next: undefined };
  }

  async subscribeToListings(listener: ((listing: Listing) => void) | undefined): Promise<void> {
    this.onListing = listener;
  }

  recovering(): boolean {
    return false;
  }

  async close(): Promise<void> {
    stop(this.sweeper);
    for (const [id, run] of this.runs) this.remove(id, run);
  }

  private find(id: string): Run | undefined {
    const run = this.runs.get(id);
    if (!run || run.expires > Date.now()) return run;
    this.remove(id, run);
    return undefined;
  }

  private renew(id: string, run: Run, life: number): void {
    run.expires = Date.now() + life;
    this.runs.set(id, run);
    for (const runs of this.byLife.values()) runs.delete(id);
    this.byLife.set(life, (this.byLife.get(life) ?? new Map()).set(id, run));
  }

  private replace(run: Run, record: RunRecord): void {
    const bytes = bytesOf(record);
    this.recordBytes += bytes - run.recordBytes;
    run.recordBytes = bytes;
    run.record = record;
  }

  /**
   * The runs that ended first give up their steps, then their results, and at last their places. `spared` is the run
   * that is being written, which keeps its place. Returns whether `bytes` more fit.
   */
  private makeRoom(bytes: number, spared: Run | undefined): boolean {
    const fits = (): boolean => this.recordBytes + bytes <= this.host.limits.totalRunBytes;
    if (fits()) return true;
    for (const run of this.endedWithSteps) {
      if (fits()) break;
      const root = run.record.scopes.findLast(({ parentId }) => parentId === undefined);
      const scopes = root ? [root] : [];
      const counted = countTrimmed(run.record.counted, run.record.scopes, scopes);
      this.replace(run, { ...run.record, scopes, counted });
      this.endedWithSteps.delete(run);
    }
    // The newest results are the ones that pages still wait for, so old runs go whole before those do.
    for (const run of this.endedWithResult) {
      if (fits() || this.endedWithResult.size <= this.ended.size / 100 + 1) break;
      this.replace(run, { ...run.record, result: undefined, resultGone: true });
      this.endedWithResult.delete(run);
    }
    for (const [id, run] of this.ended) {
      if (fits()) break;
      if (run === spared) continue;
      this.remove(id, run);
      this.onListing?.({ ...listingOf(id, run.record), deleted: true });
    }
    return fits();
  }

  private checkRoom(bytes: number, spared: Run | undefined): void {
    if (bytes <= 0 || this.makeRoom(bytes, spared)) return;
    this.sweep();
    if (!this.makeRoom(bytes, spared))
      throw new Error(`The runs in memory take ${this.recordBytes} bytes, which is about limits.totalRunBytes`);
  }

  private append(run: Run, chunk: Chunk): void {
    const { history, historyBytes, totalHistoryBytes } = this.host.limits;
    run.chunks.push(chunk);
    this.count(run, chunk, 1);
    this.withHistory.delete(run);
    this.withHistory.add(run);
    this.trim(run, (oldest) => run.length > historyBytes || oldest.to <= chunk.to - history);
    if (this.bytes <= totalHistoryBytes) return;
    for (const idlest of this.withHistory) {
      if (this.bytes <= totalHistoryBytes) return;
      this.trim(idlest, () => this.bytes > totalHistoryBytes);
    }
  }

  private trim(run: Run, mustGo: (oldest: Chunk) => boolean): void {
    while (run.chunks[0] && mustGo(run.chunks[0])) this.count(run, run.chunks.shift() as Chunk, -1);
    if (run.chunks.length === 0) this.withHistory.delete(run);
  }

  private count(run: Run, chunk: Chunk, sign: 1 | -1): void {
    run.length += sign * (chunk.text.length + CHUNK_OVERHEAD);
    this.bytes += sign * (heapBytes(chunk.text) + CHUNK_OVERHEAD);
  }

  private sweep(): void {
    for (const runs of this.byLife.values()) for (const id of runs.keys()) if (this.find(id)) break;
  }

  private remove(id: string, run: Run): void {
    this.runs.delete(id);
    this.index.update(id, run.record, undefined);
    for (const runs of this.byLife.values()) runs.delete(id);
    this.endedWithSteps.delete(run);
    this.endedWithResult.delete(run);
    this.ended.delete(id);
    this.recordBytes -= run.recordBytes;
    this.trim(run, () => true);
  }
}
