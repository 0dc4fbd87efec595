import { hasEnded } from '../../../protocol/wire.js';
import type { WatchSnapshot } from '../../watch.js';
import { Bar } from '../shared/bar.js';
import { make, makeButton, setText } from '../shared/dom.js';
import { noticeOf, type Problems, stateOf } from '../shared/status.js';
import type { Words } from '../shared/words.js';
import type { Filter } from './filter.js';

const KINDS = ['errors', 'warnings'] as const;

/** The heading, the state of the run and of the connection, the overall bar and the cancel button. */
export class Summary {
  private readonly title = make('span', { class: 'title', part: 'title' });
  private readonly status = make('span', { class: 'status', part: 'status', tabindex: '-1' });
  private readonly notice = make('p', { class: 'notice', part: 'notice', role: 'status' });
  private readonly button = makeButton({ class: 'cancel', part: 'cancel' });
  private readonly tallies = {
    errors: makeButton({ class: 'tally', part: 'errors', 'data-state': 'errored' }),
    warnings: makeButton({ class: 'tally', part: 'warnings', 'data-state': 'warned' }),
  };
  private readonly bar = new Bar();
  private readonly filter: Filter;
  private readonly amount = make('span', { class: 'amount' });
  private readonly time = make('span');
  readonly root: HTMLElement = make(
    'div',
    { class: 'summary' },
    make(
      'div',
      { class: 'head' },
      this.title,
      make('span', { role: 'status' }, this.status),
      ...Object.values(this.tallies),
      this.button,
    ),
    this.bar.root,
    make('div', { class: 'figures' }, this.amount, this.time),
    this.notice,
  );

  constructor(filter: Filter, cancel: () => void) {
    this.filter = filter;
    this.button.onclick = cancel;
    for (const kind of KINDS)
      this.tallies[kind].onclick = () => filter.set({ only: filter.choice.only === kind ? undefined : kind });
  }

  render(run: WatchSnapshot, problems: Problems, label: string | null, now: number, words: Words): void {
    const { status, connection } = run;
    const ended = hasEnded(status);
    const root = run.scopes.findLast((scope) => scope.parentId === undefined);
    const { state, word, progress } = stateOf(run, problems);
    const fraction = progress?.fraction;
    const offline = !ended && connection !== 'open';

    this.root.dataset.state = state;
    setText(this.title, label ?? root?.name ?? words.say('title'));
    setText(this.status, words.say(word));
    setText(this.notice, noticeOf(run, words));
    for (const kind of KINDS) {
      const tally = this.tallies[kind];
      const pressed = this.filter.choice.only === kind;
      tally.hidden = problems[kind] === 0 && !pressed;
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
    setText(this.amount, words.progress(progress));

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
        ? ` · ${words.say('timeLeft', { time: words.roughly((elapsed * (1 - fraction)) / fraction) })}`
        : '';
    setText(this.time, elapsed === undefined || offline ? '' : words.duration(elapsed) + left);
  }
}
