import type { Message, Progress, Scope, ScopeResult, SinkObject } from '../../src/core/for-sinks.js';
import { countersOf, every, stop, type Timer } from '../../src/core/for-sinks.js';
import { treeRows, trimScopes } from '../../src/protocol/tree.js';
import type { RunScope } from '../../src/protocol/wire.js';
import { detailLine, messageLine, type Paint, treeLine } from './paint.js';
import type { Screen } from './screen.js';

const REDRAW_INTERVAL = 80;
/** Scopes in the tree of one outermost scope. */
const MAX_SCOPES = 40;

/** The view for a TTY: messages scroll by, and the tree below them is redrawn in place. */
export class LiveView implements SinkObject {
  private readonly screen: Screen;
  private readonly paint: Paint;
  /** The tree of each outermost scope, and the tree that each running scope is in. */
  private readonly trees = new Set<Map<string, RunScope>>();
  private readonly treeOf = new Map<string, Map<string, RunScope>>();
  /** The outermost and independent scopes that run, whose counters are read as they are drawn. */
  private readonly units = new Map<string, Scope>();
  private area: string[] = [];
  private lastDrawn = 0;
  private timer: Timer | undefined;

  constructor(screen: Screen, paint: Paint) {
    this.screen = screen;
    this.paint = paint;
  }

  /** Printed at once, so that no message is waiting if the process dies. */
  write(message: Message): void {
    this.draw([messageLine(message, this.paint)]);
  }

  onScopeStart(scope: Scope, outermost: boolean): void {
    const { id, name, parentId, startTime } = scope;
    if (outermost || scope.independent) this.units.set(id, scope);
    const above = outermost ? undefined : this.treeOf.get(parentId ?? '');
    const tree = above && this.trees.has(above) ? above : new Map<string, RunScope>();
    this.trees.add(tree);
    this.treeOf.set(id, tree);
    tree.set(id, { id, name, parentId: tree === above ? parentId : undefined, status: 'running', startTime });
    this.timer ??= every(REDRAW_INTERVAL, () => this.draw([]));
    this.draw([]);
  }

  onProgress({ id }: Scope, progress: Progress): void {
    this.update(id, { progress });
    this.draw([]);
  }

  onActivity({ id }: Scope, activity: string | undefined): void {
    this.update(id, { activity });
    this.draw([]);
  }

  onCount(): void {
    this.draw([]);
  }

  onScopeEnd({ id }: Scope, { outcome, duration }: ScopeResult): void {
    const tree = this.treeOf.get(id);
    const scope = this.update(id, { status: outcome, duration, activity: undefined, counters: this.countersOf(id) });
    this.units.delete(id);
    this.treeOf.delete(id);
    if (!tree || !scope || !this.trees.has(tree)) return;
    if (scope.parentId !== undefined) {
      if (tree.size > 2 * MAX_SCOPES && tree.size > 2 * this.treeOf.size) trim(tree, MAX_SCOPES);
      return this.draw([]);
    }
    this.trees.delete(tree);
    if (this.trees.size === 0) this.timer = stop(this.timer);
    this.lastDrawn = 0;
    this.draw(this.lines([...tree.values()], MAX_SCOPES).map((line) => `${line}\n`));
  }

  flush(): Promise<void> | undefined {
    return this.screen.flush();
  }

  private countersOf(id: string): RunScope['counters'] {
    const unit = this.units.get(id);
    return unit && countersOf(unit);
  }

  private update(id: string, change: Partial<RunScope>): RunScope | undefined {
    const tree = this.treeOf.get(id);
    const scope = tree?.get(id);
    return scope && tree?.set(id, { ...scope, ...change }).get(id);
  }

  /** The clock is read for each event, so that a loop that never awaits still moves its bar. */
  private draw(lines: string[]): void {
    const due = Math.abs(Date.now() - this.lastDrawn) >= REDRAW_INTERVAL / 2;
    if (due) {
      this.lastDrawn = Date.now();
      const height = Math.min(
        MAX_SCOPES,
        (this.screen.stream.rows || 24) - 2,
        Math.ceil((this.screen.stream.rows || 24) / 2),
      );
      this.area = this.lines(
        [...this.trees].flatMap((tree) => [...tree.values()]),
        height,
      );
    }
    if (due || lines.length > 0) this.screen.show(lines, this.area);
  }

  private lines(scopes: RunScope[], height: number): string[] {
    const columns = this.screen.stream.columns || 80;
    const rows = treeRows(trimScopes(scopes, height)).slice(0, Math.max(0, height));
    // Details take only the lines that no scope needs.
    let spare = height - rows.length;
    return rows.flatMap((row) => {
      const scope = { ...row.scope, counters: row.scope.counters ?? this.countersOf(row.scope.id) };
      const detail = detailLine({ ...row, scope }, columns, this.paint);
      const line = treeLine(row, columns, Date.now(), this.paint);
      return detail !== undefined && spare-- > 0 ? [line, detail] : [line];
    });
  }
}

function trim(tree: Map<string, RunScope>, max: number): void {
  const kept = new Set(trimScopes([...tree.values()], max));
  for (const [id, scope] of tree) if (!kept.has(scope)) tree.delete(id);
}
