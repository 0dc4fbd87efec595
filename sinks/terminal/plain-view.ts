import type { Message, Progress, Scope, ScopeResult, SinkObject } from '../../src/core/for-sinks.js';
import { countersOf, printable } from '../../src/core/for-sinks.js';
import { formatCounters, formatDuration, formatProgress } from '../../src/protocol/format.js';
import { messageLine, type Paint } from './paint.js';
import type { Screen } from './screen.js';

const PROGRESS_INTERVAL = 2000;

interface State {
  progress?: Progress;
  activity?: string | undefined;
  printedAt: number;
}

/** The view for a pipe or a file: a line for each message and each scope's end, and now and then for progress. */
export class PlainView implements SinkObject {
  private readonly screen: Screen;
  private readonly paint: Paint;
  /** For each running scope: its last progress and activity, and when they were printed. */
  private readonly states = new WeakMap<Scope, State>();

  constructor(screen: Screen, paint: Paint) {
    this.screen = screen;
    this.paint = paint;
  }

  write(message: Message): void {
    this.screen.show([messageLine(message, this.paint)]);
  }

  onProgress(scope: Scope, progress: Progress): void {
    this.update(scope, { progress });
  }

  onActivity(scope: Scope, activity: string | undefined): void {
    this.update(scope, { activity });
  }

  onCount(scope: Scope): void {
    this.update(scope, {});
  }

  onScopeEnd(scope: Scope, { outcome, duration }: ScopeResult): void {
    const latest = outcome === 'succeeded' ? undefined : this.states.get(scope)?.progress;
    this.step(scope, `${outcome}${latest ? ` at ${formatProgress(latest)}` : ''} after ${formatDuration(duration)}`);
  }

  flush(): Promise<void> | undefined {
    return this.screen.flush();
  }

  private update(scope: Scope, change: Partial<State>): void {
    const state = this.states.get(scope) ?? { printedAt: scope.startTime };
    this.states.set(scope, Object.assign(state, change));
    if (Date.now() - state.printedAt < PROGRESS_INTERVAL) return;
    state.printedAt = Date.now();
    this.step(scope, state.progress && `at ${formatProgress(state.progress)}`, state.activity);
  }

  private step(scope: Scope, status: string | undefined, activity?: string): void {
    const text = [status, formatCounters(countersOf(scope)), activity].filter(Boolean).join(' · ');
    if (text) this.screen.show([`${this.paint('faint', 'scope')} ${printable(`${scope.name}: ${text}`)}\n`]);
  }
}
