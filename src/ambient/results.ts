import type { DefaultReads, ScopeCache, ScopeState } from '../core/contract.js';
import { ownerOf } from './scope-cache.js';

export interface Entry {
  /** Made of the arguments and the switch values. */
  readonly key: string;
  /** The part of its key that comes from the arguments. */
  readonly args: string;
  readonly table: Table;
  readonly reads: DefaultReads;
  value: unknown;
  pending: boolean;
  /** What it was loaded under changed before the load was done. */
  tainted: boolean;
}

/** The entries of a whole unit of work by their arguments, so that forgetting some needs no search. */
type Index = Map<string, Set<Entry>>;

/** One function's results in one scope, the least recently used first. */
export class Table {
  private readonly entries = new Map<string, Entry>();
  private readonly index: Index;
  /** The cache's `tables` when these results were loaded. */
  generation: object | undefined;

  constructor(index: Index) {
    this.index = index;
  }

  use(key: string): Entry | undefined {
    const entry = this.entries.get(key);
    if (entry && this.entries.delete(key)) this.entries.set(key, entry);
    return entry;
  }

  add(entry: Entry, limit: number): void {
    this.remove(this.entries.get(entry.key));
    this.entries.set(entry.key, entry);
    this.index.set(entry.args, (this.index.get(entry.args) ?? new Set<Entry>()).add(entry));
    if (this.entries.size > limit) this.remove(this.entries.values().next().value);
  }

  remove(entry: Entry | undefined): void {
    if (!entry || this.entries.get(entry.key) !== entry) return;
    this.entries.delete(entry.key);
    const alike = this.index.get(entry.args);
    if (alike?.delete(entry) && alike.size === 0) this.index.delete(entry.args);
  }

  clear(): void {
    for (const entry of this.entries.values()) this.remove(entry);
  }
}

/** All that one cached function has kept. It goes with the caches of the scopes. */
export class Results {
  private readonly tables = new WeakMap<ScopeCache, Table>();
  private readonly indexes = new WeakMap<ScopeCache['family'], Index>();

  tableIn(cache: ScopeCache, scope: ScopeState | undefined): Table {
    const table = this.tables.get(cache) ?? this.addTable(cache, scope);
    if (table.generation !== cache.tables) table.clear();
    table.generation = cache.tables;
    return table;
  }

  /** Forgets the results for these arguments, or all of them, throughout the cache's unit of work. */
  forget(cache: ScopeCache | undefined, args?: string): void {
    const index = cache && this.indexes.get(cache.family);
    if (!index) return;
    for (const alike of args === undefined ? index.values() : [index.get(args) ?? []]) {
      for (const entry of alike) entry.table.remove(entry);
    }
  }

  private addTable(cache: ScopeCache, scope: ScopeState | undefined): Table {
    const index: Index = this.indexes.get(cache.family) ?? new Map();
    const table = new Table(index);
    this.indexes.set(cache.family, index);
    this.tables.set(cache, table);
    // The index lasts as long as the unit of work, and would keep the results of a step that has ended.
    if (cache.family.values().next().value !== cache) {
      ownerOf(scope)?.onEnd(() => {
        table.clear();
        this.tables.delete(cache);
      });
    }
    return table;
  }
}
