import type { RunSnapshot } from '../../../protocol/reducer.js';
import { make, setRows, setText } from './dom.js';
import type { Words } from './words.js';

type Counters = RunSnapshot['counters'];

/** The counters as one line of text. */
export function countersText(counters: Counters, words: Pick<Words, 'counter'>): string {
  return Object.entries(counters ?? {})
    .map(([name, value]) => words.counter(name, value).join(''))
    .join(' · ');
}

function makeItem() {
  const cells = [make('span'), make('b'), make('span')];
  return { root: make('li', { part: 'counter' }, ...cells), cells };
}

/** The counters as a list. An item stays while its number changes, so a screen reader keeps its place. */
export class CounterList {
  readonly root: HTMLElement = make('ul', { class: 'counters', part: 'counters' });
  private readonly items: ReturnType<typeof makeItem>[] = [];

  render(counters: Counters, words: Words): void {
    const rows = Object.entries(counters ?? {}).map(([name, value], index) => {
      this.items[index] ??= makeItem();
      const { root, cells } = this.items[index];
      const texts = words.counter(name, value);
      for (const [at, cell] of cells.entries()) setText(cell, texts[at] ?? '');
      return root;
    });
    setRows(this.root, rows);
    this.root.hidden = rows.length === 0;
  }
}
