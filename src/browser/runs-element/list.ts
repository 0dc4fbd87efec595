import type { RunSummary } from '../../protocol/feed.js';
import { make, makeButton, setRows, setText } from '../element/shared/dom.js';
import { noticeOf } from '../element/shared/status.js';
import type { FeedSnapshot } from '../feed.js';
import type { ListWords } from './labels.js';
import { Row, type RowHost } from './row.js';

export interface ListHost extends RowHost {
  turn(direction: 'nextPage' | 'previousPage'): void;
}

/** The rows, what stands in for them when there are none, and the buttons that turn the page. */
export class List {
  private readonly notice = make('p', { class: 'notice', part: 'notice', role: 'status' });
  private readonly list = make('ul', { part: 'list' });
  private readonly empty = make('p', { class: 'empty', part: 'empty', role: 'status' });
  private readonly newer = makeButton({ part: 'newer' });
  private readonly older = makeButton({ part: 'older' });
  private readonly number = make('span', { role: 'status' });
  private readonly pager = make('div', { class: 'pager', part: 'pager' }, this.newer, this.number, this.older);
  private readonly host: ListHost;
  /** The reader has asked for other runs, so open rows do not outstay the page that they were on. */
  private leaving = false;
  private rows: readonly Row[] = [];
  readonly root: HTMLElement = make(
    'div',
    { role: 'group', tabindex: '-1' },
    this.notice,
    this.list,
    this.empty,
    this.pager,
  );

  constructor(host: ListHost) {
    this.host = host;
    for (const [button, direction] of [
      [this.newer, 'previousPage'],
      [this.older, 'nextPage'],
    ] as const)
      button.onclick = () => button.ariaDisabled === 'true' || host.turn(direction);
  }

  leave(): void {
    this.leaving = true;
  }

  clear(): void {
    this.rows = [];
    this.list.replaceChildren();
  }

  render(feed: FeedSnapshot, title: string, filtered: boolean, words: ListWords): void {
    const focused = this.rows.findIndex(({ root }) => root.matches(':focus-within'));
    const focusedRow = this.rows[focused];
    const pagerFocused = this.pager.matches(':focus-within');
    const now = feed.connection === 'open' ? Date.now() + feed.clockOffset : undefined;

    this.rows = this.arrange(feed.runs);
    this.leaving &&= feed.loading;
    setRows(
      this.list,
      this.rows.map(({ root }) => root),
    );
    for (const row of this.rows) row.render(now, words);
    this.root.ariaLabel = title;
    this.list.ariaBusy = String(feed.loading);
    this.notice.dataset.state = feed.connection === 'closed' ? 'failed' : 'reconnecting';
    setText(this.notice, listNotice(feed, words));
    setText(this.empty, this.rows.length > 0 || feed.error ? '' : emptyText(feed, filtered, words));

    this.pager.hidden = feed.page === 1 && !feed.hasNext;
    // Not `disabled`, which would throw a keyboard user's focus away.
    this.newer.ariaDisabled = String(feed.page === 1);
    this.older.ariaDisabled = String(!feed.hasNext);
    setText(this.newer, words.say('newer'));
    setText(this.older, words.say('older'));
    setText(this.number, words.say('page', { count: feed.page }));

    if (focusedRow ? !focusedRow.root.isConnected : pagerFocused && this.pager.hidden)
      ((this.rows[focused] ?? this.rows.at(-1))?.button ?? this.root).focus({ preventScroll: true });
  }

  /** An open row keeps its place when its run leaves the page, since someone is reading it. */
  private arrange(runs: readonly RunSummary[]): Row[] {
    const known = new Map(this.rows.map((row) => [row.run.id, row]));
    const rows = runs.map((run) => Object.assign(known.get(run.id) ?? new Row(run, this.host), { run }));
    let place = rows.length;
    for (const row of [...this.rows].reverse()) {
      if (rows.includes(row)) place = rows.indexOf(row);
      else if (row.view && !this.leaving) rows.splice(place, 0, row);
    }
    return rows;
  }
}

function listNotice({ connection, error, runs }: FeedSnapshot, words: ListWords): string {
  if (connection === 'closed' && error === 'token expired') return words.say('listExpiredNotice');
  if (connection === 'reconnecting' && runs.length === 0 && !error?.startsWith('HTTP '))
    return words.say('listUnreachableNotice');
  return noticeOf({ connection, error, status: 'pending', cancelRequested: false, progress: undefined }, words);
}

function emptyText({ connection, loading, page, hasNext }: FeedSnapshot, filtered: boolean, words: ListWords): string {
  if (loading) return words.say('loading');
  if (connection === 'closed') return '';
  if (page > 1 || hasNext) return words.say('noMoreRuns');
  return words.say(filtered ? 'noMatchingRuns' : 'noRuns');
}
