import type { WatchSnapshot } from '../../watch.js';
import { make } from '../shared/dom.js';
import type { Words } from '../shared/words.js';
import { Filter, THRESHOLDS } from './filter.js';
import { Messages } from './messages.js';
import { Result } from './result.js';
import { problemCounter } from './sieve.js';
import { Steps } from './steps.js';
import { Summary } from './summary.js';
import { TraceId } from './trace-id.js';

/** Everything that is known of a run. */
export class FullView {
  readonly root: HTMLElement;
  private readonly filter: Filter;
  private readonly summary: Summary;
  private readonly steps: Steps;
  private readonly messages: Messages;
  private readonly result = new Result();
  private readonly traceId = new TraceId();
  private readonly count = problemCounter();

  constructor(words: Words, level: string | null, redraw: () => void, cancel: () => void) {
    this.filter = new Filter(redraw);
    this.summary = new Summary(this.filter, cancel);
    this.steps = new Steps(this.filter);
    this.messages = new Messages(this.filter, words);
    const parts = [this.summary, this.result, this.steps, this.messages, this.traceId];
    this.root = make('div', {}, ...parts.map(({ root }) => root));
    this.setLevel(level);
  }

  setLevel(level: string | null): void {
    this.filter.set({ level: THRESHOLDS.find((known) => known === level) ?? 'trace', only: undefined });
  }

  reset(): void {
    this.filter.reset();
  }

  render(run: WatchSnapshot, label: string | null, words: Words): void {
    const now = Date.now() + run.clockOffset;
    this.summary.render(run, this.count(run.messages), label, now, words);
    this.result.render(run, words);
    this.steps.render(run, now, words);
    this.messages.render(run, words);
    this.traceId.render(run.traceId, words);
  }
}
