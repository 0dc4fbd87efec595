import { every, stop, type Timer } from '../../../src/core/for-sinks.js';
import { checkInterval } from '../limits.js';
import { type RunRecord, tagOf } from './record.js';
import { type Chunk, CLOSING, type Commit, type Draft, type Notice, type Store, type StoreHost } from './store.js';

/** What a chunk takes besides its text, so that many small ones are bounded too. */
const CHUNK_OVERHEAD = 64;

interface Run {
  record: RunRecord;
  readonly chunks: Chunk[];
  bytes: number;
  expires: number;
}

function complete({ opening, ...head }: Draft, chunk: Chunk | undefined): Notice {
  return { frame: Buffer.from(opening + (chunk?.text ?? '') + CLOSING), ...head };
}

export class MemoryStore implements Store {
  readonly shared = false;
  private readonly host: StoreHost;
  /** Both are in order of last activity, so the front is the first to expire or to give up history. */
  private readonly runs = new Map<string, Run>();
  private readonly withHistory = new Set<Run>();
  private readonly listeners = new Map<string, (notice: Notice) => void>();
  private readonly sweeper: Timer;
  private bytes = 0;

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

  async commit(id: string, { expected, record, chunk, notice, announceCancel }: Commit): Promise<boolean> {
    const { limits } = this.host;
    const found = this.find(id);
    if (tagOf(found?.record) !== expected) return false;
    if (!found && this.runs.size >= limits.runs) this.sweep();
    if (!found && this.runs.size >= limits.runs)
      throw new Error(`There are ${limits.runs} runs already, which is limits.runs`);
    const run = found ?? { record, chunks: [], bytes: 0, expires: 0 };
    run.record = record;
    run.expires = Date.now() + limits.runTtl;
    this.runs.delete(id);
    this.runs.set(id, run);
    if (chunk) this.append(run, chunk);
    if (notice) this.listeners.get(id)?.(complete(notice(), chunk));
    if (announceCancel) this.host.onCancel(id);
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

  private append(run: Run, chunk: Chunk): void {
    const { history, historyBytes, totalHistoryBytes } = this.host.limits;
    run.chunks.push(chunk);
    this.count(run, chunk, 1);
    this.withHistory.delete(run);
    this.withHistory.add(run);
    this.trim(run, (oldest) => run.bytes > historyBytes || oldest.to <= chunk.to - history);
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
    const bytes = sign * (chunk.text.length + CHUNK_OVERHEAD);
    run.bytes += bytes;
    this.bytes += bytes;
  }

  private sweep(): void {
    for (const id of this.runs.keys()) if (this.find(id)) return;
  }

  private remove(id: string, run: Run): void {
    this.runs.delete(id);
    this.withHistory.delete(run);
    this.bytes -= run.bytes;
  }
}
