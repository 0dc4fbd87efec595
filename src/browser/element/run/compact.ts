import type { WatchSnapshot } from '../../watch.js';
import { Bar } from '../shared/bar.js';
import { countersText } from '../shared/counters.js';
import { make, setText } from '../shared/dom.js';
import { activityOf, noticeOf, stateOf } from '../shared/status.js';
import type { Words } from '../shared/words.js';
import { THRESHOLDS } from './filter.js';
import { problemCounter } from './sieve.js';
import type { View } from './view.js';

/** The bar and one line, for a table row. It shows no clock, so it draws only when the run changes. */
export class CompactView implements View {
  private readonly bar = new Bar();
  private readonly status = make('b', { part: 'status' });
  private readonly text = make('span', { part: 'message', dir: 'auto' });
  private counters: HTMLElement | undefined;
  private readonly count = problemCounter();
  readonly root: HTMLElement = make('div', { class: 'compact' }, this.bar.root, make('p', {}, this.status, this.text));

  render(run: WatchSnapshot, label: string | null, words: Words, level: string | null): void {
    const { state, word, progress } = stateOf(run, this.count(run.messages));
    const below: string[] = THRESHOLDS.slice(0, Math.max(0, (THRESHOLDS as readonly unknown[]).indexOf(level)));
    const text =
      noticeOf(run, words) ||
      activityOf(run) ||
      (run.messages.findLast((message) => !below.includes(message.level))?.text ?? '');
    this.root.dataset.state = state;
    this.bar.render(progress?.fraction, state, label ?? words.say('progress'));
    // Any other state is named, since colour alone does not tell everyone.
    this.status.hidden = word === 'running';
    setText(this.status, words.say(word));
    setText(this.text, text);
    this.text.title = text;
    if (!run.counters && !this.counters) return;
    if (!this.counters) {
      this.counters = make('span', { class: 'counted', part: 'counters', dir: 'auto' });
      this.text.after(this.counters);
    }
    this.counters.title = countersText(run.counters, words);
    setText(this.counters, this.counters.title);
  }
}
