import type { RunSummary } from '../../protocol/feed.js';
import { hasEnded } from '../../protocol/wire.js';
import { Bar } from '../element/shared/bar.js';
import { countersText } from '../element/shared/counters.js';
import { make, makeButton, setText } from '../element/shared/dom.js';
import { activityOf, stateOf } from '../element/shared/status.js';
import type { ListWords } from './labels.js';

export interface RowHost {
  /** Makes the `<scope-progress>` of a run. */
  open(id: string): HTMLElement;
  chooseTag(tag: string): void;
  redraw(): void;
}

/** One run in the list, which opens to show all of it. */
export class Row {
  readonly button: HTMLElement = makeButton({ class: 'name', part: 'name', 'aria-expanded': 'false' });
  private readonly name = make('bdi');
  private readonly created = make('span', { part: 'created' });
  private readonly status = make('span', { class: 'status', part: 'status' });
  private readonly amount = make('span', { class: 'amount' });
  private readonly duration = make('span', { class: 'duration', part: 'duration' });
  private readonly tallies = {
    errors: make('span', { class: 'tally', part: 'errors', 'data-state': 'errored' }),
    warnings: make('span', { class: 'tally', part: 'warnings', 'data-state': 'warned' }),
  };
  private readonly activity = make('span', { part: 'activity', dir: 'auto' });
  private readonly counters = make('span', { part: 'counters', dir: 'auto' });
  private readonly doing = make('div', { class: 'doing' }, this.counters, this.activity);
  private readonly bar = new Bar();
  private readonly tags: (readonly [string, HTMLElement])[];
  readonly root: HTMLElement;
  /** The run as it was last listed. */
  run: RunSummary;
  view: HTMLElement | undefined;

  constructor(run: RunSummary, host: RowHost) {
    this.run = run;
    this.tags = (run.tags ?? []).map((tag) => {
      const button = makeButton({ class: 'tag', part: 'tag', dir: 'auto', title: tag }, tag);
      button.onclick = () => host.chooseTag(tag);
      return [tag, button];
    });
    const facts = [this.created, ...Object.values(this.tallies), ...this.tags.map(([, button]) => button)];
    this.button.append(this.name);
    this.root = make(
      'li',
      { part: 'row' },
      make(
        'div',
        { class: 'head' },
        this.button,
        make('div', { class: 'standing' }, this.status, this.duration),
        make('div', { class: 'facts' }, ...facts),
        make('div', { class: 'meter' }, this.bar.root, this.amount),
        this.doing,
      ),
    );
    this.button.onclick = () => {
      this.view?.remove();
      this.view = this.view ? undefined : this.root.appendChild(host.open(run.id));
      this.button.ariaExpanded = String(!!this.view);
      this.root.classList.toggle('open', !!this.view);
      host.redraw();
    };
  }

  /** `now` is undefined while the connection is down, since the run may have ended meanwhile. */
  render(now: number | undefined, words: ListWords): void {
    const { run } = this;
    const { warn = 0, error = 0, fatal = 0 } = run.counts;
    const problems = { warnings: warn, errors: error + fatal };
    const standing = { ...run, progress: run.progress, connection: 'open', error: undefined } as const;
    const { state, word, progress } = stateOf(standing, problems);
    const name = run.name?.trim() || words.say('unnamedRun');
    const end = hasEnded(run.status) ? run.endedAt : now;

    this.root.dataset.state = state;
    setText(this.name, name);
    this.name.title = name;
    setText(this.created, words.clock(run.createdAt, 'date'));
    setText(this.status, words.say(word));
    setText(this.amount, words.progress(progress));
    setText(this.duration, end && run.startedAt ? words.duration(end - run.startedAt) : '');
    this.bar.render(progress?.fraction, state, words.say('runProgress', { name }));
    setText(this.activity, activityOf(run));
    setText(this.counters, countersText(run.counters, words));
    this.doing.hidden = !this.doing.textContent;
    for (const kind of ['errors', 'warnings'] as const) {
      this.tallies[kind].hidden = problems[kind] === 0;
      setText(this.tallies[kind], words.say(kind, { count: problems[kind] }));
    }
    for (const [tag, button] of this.tags) button.ariaLabel = words.say('chooseTag', { tag });
  }
}
