import { MARKS } from '../../../protocol/format.js';
import { treeRows } from '../../../protocol/tree.js';
import type { RunScope } from '../../../protocol/wire.js';
import type { WatchSnapshot } from '../../watch.js';
import { make, makeButton, setFill, setRows, setText } from '../shared/dom.js';
import type { Words } from '../shared/words.js';
import type { Filter } from './filter.js';

function makeRow() {
  const mark = make('span', { class: 'mark', role: 'img' });
  const name = make('span', { class: 'name' });
  const bar = make('span', { class: 'bar', part: 'step-bar' });
  const amount = make('span', { class: 'amount' });
  const time = make('span', { class: 'time' });
  const track = make('span', { class: 'track' }, bar);
  const button = makeButton({}, make('span', { class: 'step' }, mark, name), track, amount, time);
  return { item: make('li', { part: 'step' }, button), button, mark, name, bar, amount, time };
}

type Row = ReturnType<typeof makeRow>;

/** The tree of scopes on one time axis. It is one tab stop, and the arrow keys move within it. */
export class Steps {
  private readonly list = make('ul');
  private readonly hidden = make('p', { class: 'aside' });
  private readonly filter: Filter;
  private rows = new Map<string, Row>();
  private stop: HTMLButtonElement | undefined;
  private drawnFor: unknown[] = [];
  readonly root: HTMLElement = make('div', { class: 'steps', part: 'steps', role: 'group' }, this.list, this.hidden);

  constructor(filter: Filter) {
    this.filter = filter;
    this.list.addEventListener('focusin', ({ target }) => this.setStop(target as HTMLButtonElement));
    this.list.onkeydown = (event) => {
      const buttons = [...this.rows.values()].map(({ button }) => button);
      const at = buttons.indexOf(event.target as HTMLButtonElement);
      const to = { ArrowUp: at - 1, ArrowDown: at + 1, Home: 0, End: buttons.length - 1 }[event.key];
      if (to === undefined) return;
      event.preventDefault();
      buttons[to]?.focus();
    };
  }

  render(run: WatchSnapshot, now: number, words: Words): void {
    const chosen = this.filter.choice.step?.id;
    const live = run.connection === 'open';
    // Ten times a second is enough for the clock, however fast messages arrive.
    const inputs = [run.scopes, run.hiddenScopes, chosen, words, live && Math.floor(now / 100)];
    if (inputs.every((input, index) => input === this.drawnFor[index])) return;
    this.drawnFor = inputs;

    const tree = treeRows(run.scopes);
    // A single root is the summary above.
    const skipped = tree.filter(({ depth }) => depth === 0).length === 1 ? 1 : 0;
    const elapsedOf = (scope: RunScope): number | undefined =>
      scope.status === 'running' && live ? now - scope.startTime : scope.duration;
    let start = Number.POSITIVE_INFINITY;
    let end = 0;
    for (const { scope } of tree) {
      start = Math.min(start, scope.startTime);
      end = Math.max(end, scope.startTime + (elapsedOf(scope) ?? 0));
    }
    const length = Math.max(end - start, 1);

    const rows = new Map<string, Row>();
    for (const { scope, depth } of tree.slice(skipped)) {
      const row = this.rows.get(scope.id) ?? makeRow();
      const progress = scope.status === 'succeeded' ? undefined : scope.progress;
      const elapsed = elapsedOf(scope);
      rows.set(scope.id, row);
      row.item.dataset.state = scope.status;
      row.item.ariaLevel = String(depth - skipped + 1);
      row.item.style.setProperty('--depth', String(Math.min(depth - skipped, 6)));
      row.bar.style.setProperty('--from', ((scope.startTime - start) / length).toFixed(4));
      row.bar.style.setProperty('--span', ((elapsed ?? end - scope.startTime) / length).toFixed(4));
      setFill(row.bar, scope.status === 'running' ? (progress?.fraction ?? 1) : 1);
      if (row.button !== this.stop) row.button.tabIndex = -1;
      row.button.ariaPressed = String(scope.id === chosen);
      row.button.title = words.say('stepStart', { time: words.duration(scope.startTime - start) });
      row.button.onclick = () =>
        this.filter.set({ step: this.filter.choice.step?.id === scope.id ? undefined : scope });
      row.mark.ariaLabel = words.say(scope.status);
      setText(row.mark, MARKS[scope.status] ?? '');
      setText(row.name, scope.name);
      setText(row.amount, words.progress(progress));
      setText(row.time, elapsed === undefined ? '' : words.duration(elapsed));
    }
    this.rows = rows;
    const all = [...rows.values()];
    setRows(
      this.list,
      all.map(({ item }) => item),
    );
    if (!this.list.contains(this.stop ?? null)) this.setStop(all[0]?.button);
    setText(this.hidden, run.hiddenScopes > 0 ? words.say('hiddenSteps', { count: run.hiddenScopes }) : '');
    this.root.ariaLabel = words.say('steps');
    this.root.hidden = rows.size === 0;
  }

  private setStop(button: HTMLButtonElement | undefined): void {
    if (this.stop) this.stop.tabIndex = -1;
    if (button) button.tabIndex = 0;
    this.stop = button;
  }
}
