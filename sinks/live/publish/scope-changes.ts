import type { Progress, Scope, ScopeResult } from '../../../src/core/for-sinks.js';
import { trimScopes } from '../../../src/protocol/tree.js';
import type { RunScope } from '../../../src/protocol/wire.js';

interface Running {
  readonly scope: Scope;
  readonly root: boolean;
  progress: Progress | undefined;
}

/** What has happened to a run's scopes since the last batch. Only the latest state of each is kept. */
export class ScopeChanges {
  private readonly max: number;
  private readonly running = new Map<string, Running>();
  /** The running scopes that have a place in the snapshot. The others get one when they end, or when there is room. */
  private readonly shown = new Set<string>();
  /** Scopes that the store holds as running, whose end must therefore reach it. */
  private readonly sent = new Set<string>();
  private changed = new Map<string, Running | RunScope>();
  private started = 0;

  constructor(max: number) {
    this.max = max;
  }

  get isEmpty(): boolean {
    return this.changed.size === 0 && this.started === 0;
  }

  get anyRunning(): boolean {
    return this.running.size > 0;
  }

  has(id: string | undefined): boolean {
    return id !== undefined && this.running.has(id);
  }

  start(scope: Scope, root: boolean): void {
    const entry = { scope, root, progress: undefined };
    this.running.set(scope.id, entry);
    this.started++;
    this.show(entry);
  }

  progress(scope: Scope, progress: Progress): void {
    const entry = this.running.get(scope.id);
    if (!entry) return;
    entry.progress = progress;
    this.show(entry);
  }

  end(scope: Scope, result: ScopeResult): void {
    const entry = this.running.get(scope.id);
    if (!entry) return;
    this.running.delete(scope.id);
    this.shown.delete(scope.id);
    this.changed.set(scope.id, describe(entry, result));
    if (this.changed.size <= 4 * this.max) return;
    const kept = trimScopes(this.list(), 2 * this.max, ({ id }) => !this.sent.has(id));
    this.changed = new Map(kept.map(({ id }) => [id, this.changed.get(id) as Running | RunScope]));
  }

  /** For a store that took the running scopes for dead. */
  repeat(): void {
    for (const id of this.shown) this.changed.set(id, this.running.get(id) as Running);
  }

  take(): { scopes: RunScope[]; scopesStarted: number; running: string[] } {
    const taken = { scopes: this.list(), scopesStarted: this.started, running: [...this.shown] };
    for (const { id, status } of taken.scopes) {
      if (status === 'running') this.sent.add(id);
      else this.sent.delete(id);
    }
    // `clear` would make the new table in the old generation, which only a full collection frees.
    this.changed = new Map();
    this.started = 0;
    return taken;
  }

  private show(entry: Running): void {
    const { id } = entry.scope;
    if (!this.shown.has(id)) {
      // Half the places are left to finished scopes, or a wide fan-out would push the main steps out.
      if (this.shown.size >= (entry.root ? this.max : this.max / 2)) return;
      this.shown.add(id);
    }
    this.changed.set(id, entry);
  }

  private list(): RunScope[] {
    const scopes: RunScope[] = [];
    for (const change of this.changed.values()) scopes.push('scope' in change ? describe(change) : change);
    return scopes;
  }
}

function describe({ scope, root, progress }: Running, result?: ScopeResult): RunScope {
  return {
    id: scope.id,
    name: scope.name,
    parentId: root ? undefined : scope.parentId,
    status: result?.outcome ?? 'running',
    startTime: scope.startTime,
    duration: result && Math.round(result.duration * 1000) / 1000,
    progress,
    traceId: root ? scope.traceId : undefined,
  };
}
