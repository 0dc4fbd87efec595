import { hasEnded } from '../../../protocol/wire.js';
import type { WatchSnapshot } from '../../watch.js';
import { Bar } from '../shared/bar.js';
import { CounterList } from '../shared/counters.js';
import { make, makeButton, setText } from '../shared/dom.js';
import { activityOf, noticeOf, partsOf, stateOf, summaryOf } from '../shared/status.js';
import type { Words } from '../shared/words.js';
import type { Filter } from './filter.js';
import { problemCounter } from './sieve.js';
import type { ViewHost } from './view.js';

const KINDS = ['errors', 'warnings'] as const;

/** The title, the state of the run and of the connection, the bar, the activity, the counters and the cancel button. */
export class Heading {
  private readonly title = make('span', { class: 'title', part: 'title', dir: 'auto' });
  private readonly status = make('span', { class: 'status', part: 'status', tabindex: '-1' });
  private readonly notice = make('p', { class: 'notice', part: 'notice', role: 'status' });
  private readonly button = makeButton({ class: 'cancel', part: 'cancel' });
  private readonly tallies = {
    errors: makeButton({ class: 'tally', part: 'errors', 'data-state': 'errored' }),
    warnings: makeButton({ class: 'tally', part: 'warnings', 'data-state': 'warned' }),
  };
  private readonly bar = new Bar();
  private readonly filter: Filter;
  private readonly plain: boolean;
  private readonly count = problemCounter();
  // Neither is a live region: they change many times a second.
  private readonly activity = make('span', { class: 'activity', part: 'activity', dir: 'auto' });
  private readonly counters = new CounterList();
  private readonly amount = make('span', { class: 'amount' });
  private readonly time = make('span', { class: 'clock', part: 'time' });
  readonly root: HTMLElement = make(
    'div',
    { class: 'heading' },
    make(
      'div',
      { class: 'head' },
      this.title,
      make('span', { role: 'status' }, this.status),
      ...Object.values(this.tallies),
      this.button,
    ),
    this.bar.root,
    make('div', { class: 'figures' }, this.amount, this.activity, this.time),
    this.notice,
    this.counters.root,
  );

  constructor({ filter, cancel }: ViewHost, form: 'full' | 'summary') {
    this.plain = form === 'summary';
    this.filter = filter;
    this.button.onclick = cancel;
    for (const kind of KINDS)
      this.tallies[kind].onclick = () => filter.set({ only: filter.choice.only === kind ? undefined : kind });
  }

  render(run: WatchSnapshot, label: string | null, words: Words): void {
    const now = Date.now() + run.clockOffset;
    const problems = this.count(run.messages);
    const { status, connection } = run;
    const ended = hasEnded(status);
    const root = run.scopes.findLast((scope) => scope.parentId === undefined);
    const { state, word, progress } = stateOf(run, problems);
    const fraction = progress?.fraction;
    const offline = !ended && connection !== 'open';

    this.root.dataset.state = state;
    setText(this.title, label ?? root?.name ?? words.say('title'));
    setText(this.status, words.say(word));
    const refused = !ended && run.error;
    setText(this.notice, (this.plain && !refused && summaryOf(word, run.parts, words)) || noticeOf(run, words));
    for (const kind of KINDS) {
      const tally = this.tallies[kind];
      const pressed = this.filter.choice.only === kind;
      tally.hidden = this.plain || (problems[kind] === 0 && !pressed);
      tally.ariaPressed = String(pressed);
      setText(tally, words.say(kind, { count: problems[kind] }));
    }
    setText(this.button, words.say('cancel'));
    const useless = !run.canCancel || ended || connection === 'closed';
    // Hiding the button would throw a keyboard user's focus away.
    if (useless && this.button.matches(':focus')) this.status.focus({ preventScroll: true });
    this.button.hidden = useless;
    // Not `disabled`, which would throw a keyboard user's focus away.
    this.button.ariaDisabled = String(run.cancelRequested);
    this.bar.render(fraction, state, words.say('progress'));
    setText(this.amount, [words.progress(progress), ...partsOf(run.parts, words)].filter(Boolean).join(' · '));
    this.activity.title = activityOf(run);
    setText(this.activity, this.activity.title);
    this.counters.render(run.counters, words);

    const elapsed = root?.status === 'running' ? now - root.startTime : root?.duration;
    // An estimate from the first moments would swing wildly.
    const estimable =
      status === 'running' &&
      root?.status === 'running' &&
      root.progress &&
      fraction &&
      fraction > 0.02 &&
      fraction < 1;
    const left =
      estimable && elapsed && elapsed > 1000
        ? words.say('timeLeft', { time: words.roughly((elapsed * (1 - fraction)) / fraction) })
        : '';
    const spent = elapsed === undefined || (this.plain && !ended) ? '' : words.duration(elapsed);
    setText(this.time, offline ? '' : [spent, left].filter(Boolean).join(' · '));
  }
}
