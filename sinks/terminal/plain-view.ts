import type { Message, Progress, Scope, ScopeResult, SinkObject } from '../../src/core/for-sinks.js';
import { printable } from '../../src/core/for-sinks.js';
import { formatDuration, formatProgress } from '../../src/protocol/format.js';
import { messageLine, type Paint } from './paint.js';
import type { Screen } from './screen.js';

const PROGRESS_INTERVAL = 2000;

/** The view for a pipe or a file: a line for each message and each scope's end, and now and then for progress. */
export class PlainView implements SinkObject {
  private readonly screen: Screen;
  private readonly paint: Paint;
  /** For each running scope: its last progress, and when some was printed. */
  private readonly progress = new WeakMap<Scope, { latest: Progress; printedAt: number }>();

  constructor(screen: Screen, paint: Paint) {
    this.screen = screen;
    this.paint = paint;
  }

  write(message: Message): void {
    this.screen.show([messageLine(message, this.paint)]);
  }

  onProgress(scope: Scope, latest: Progress): void {
    const printedAt = this.progress.get(scope)?.printedAt ?? scope.startTime;
    const due = Date.now() - printedAt >= PROGRESS_INTERVAL;
    this.progress.set(scope, { latest, printedAt: due ? Date.now() : printedAt });
    if (due) this.step(scope, `at ${formatProgress(latest)}`);
  }

  onScopeEnd(scope: Scope, { outcome, duration }: ScopeResult): void {
    const latest = outcome === 'succeeded' ? undefined : this.progress.get(scope)?.latest;
    this.step(scope, `${outcome}${latest ? ` at ${formatProgress(latest)}` : ''} after ${formatDuration(duration)}`);
  }

  flush(): Promise<void> | undefined {
    return this.screen.flush();
  }

  private step({ name }: Scope, text: string): void {
    this.screen.show([`${this.paint('faint', 'scope')} ${printable(name)}: ${text}\n`]);
  }
}
