import { formatDuration, formatProgress, MARKS } from '../../protocol/format.js';
import { treeRows } from '../../protocol/tree.js';
import type { WatchSnapshot } from '../watch.js';
import { make, plural, setFill, setRows, setText } from './dom.js';

function makeRow() {
  const mark = make('span', { class: 'mark', role: 'img' });
  const name = make('span', { class: 'name' });
  const bar = make('span', { class: 'bar' });
  const amount = make('span', { class: 'amount' });
  const time = make('span', { class: 'time' });
  return { item: make('li', { part: 'step' }, mark, name, bar, amount, time), mark, name, bar, amount, time };
}

/** The tree of scopes. */
export class Steps {
  private readonly list = make('ul');
  private readonly hidden = make('p', { class: 'aside' });
  private rows = new Map<string, ReturnType<typeof makeRow>>();
  readonly root: HTMLElement = make(
    'div',
    { class: 'steps', part: 'steps', role: 'group', 'aria-label': 'Steps', tabindex: '0' },
    this.list,
    this.hidden,
  );

  render(run: WatchSnapshot, now: number): void {
    const tree = treeRows(run.scopes);
    // A single root is the summary above.
    const skipped = tree.filter(({ depth }) => depth === 0).length === 1 ? 1 : 0;
    const rows = new Map<string, ReturnType<typeof makeRow>>();
    for (const { scope, depth } of tree.slice(skipped)) {
      const row = this.rows.get(scope.id) ?? makeRow();
      const running = scope.status === 'running';
      const progress = scope.status === 'succeeded' ? undefined : scope.progress;
      const elapsed = running && run.connection === 'open' ? now - scope.startTime : scope.duration;
      rows.set(scope.id, row);
      row.item.dataset.state = scope.status;
      row.item.ariaLevel = String(depth - skipped + 1);
      row.item.style.setProperty('--depth', String(Math.min(depth - skipped, 6)));
      row.mark.ariaLabel = scope.status;
      row.bar.hidden = progress?.fraction === undefined;
      setFill(row.bar, progress?.fraction ?? 0);
      setText(row.mark, MARKS[scope.status] ?? '');
      setText(row.name, scope.name);
      setText(row.amount, formatProgress(progress));
      setText(row.time, elapsed === undefined ? '' : formatDuration(elapsed));
    }
    this.rows = rows;
    setRows(
      this.list,
      [...rows.values()].map(({ item }) => item),
    );
    setText(this.hidden, run.hiddenScopes > 0 ? `${plural(run.hiddenScopes, 'more step')} not shown` : '');
    this.root.hidden = rows.size === 0;
  }
}
