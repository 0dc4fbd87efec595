import type { RunSnapshot } from '../../../protocol/reducer.js';
import type { Json } from '../../../protocol/wire.js';
import { showJson } from '../run/message.js';
import { make, setText } from '../shared/dom.js';
import type { Words } from '../shared/words.js';

/** A flat result with more names than this is no longer a table that anyone would read. */
const MOST_ROWS = 100;

const isSimple = (value: Json | undefined): boolean => value === null || typeof value !== 'object';

function showSimple(value: Json | undefined, words: Words): HTMLElement {
  if (typeof value === 'boolean') return make('bdi', {}, words.say(value ? 'yes' : 'no'));
  return make('bdi', {}, typeof value === 'number' ? words.number(value) : String(value ?? '–'));
}

function show(result: Json | undefined, words: Words): HTMLElement | undefined {
  if (result === undefined || result === null || result === '') return undefined;
  if (isSimple(result)) return make('p', {}, showSimple(result, words));
  const entries = Object.entries(result) as [string, Json][];
  if (entries.length === 0) return undefined;
  if (entries.length > MOST_ROWS || !entries.every(([, value]) => isSimple(value)))
    return make('pre', { tabindex: '0', dir: 'ltr' }, showJson(result));
  if (Array.isArray(result))
    return make('ul', {}, ...entries.map(([, value]) => make('li', {}, showSimple(value, words))));
  const rows = entries.map(([name, value]) =>
    make(
      'tr',
      {},
      make('th', { scope: 'row' }, make('bdi', {}, words.resultName(name))),
      make('td', {}, showSimple(value, words)),
    ),
  );
  return make('table', { 'aria-label': words.say('result') }, make('tbody', {}, ...rows));
}

/** What the job returned, or what the page has put in its place. */
export class PlainResult {
  private readonly title = make('b', { class: 'caption' });
  private readonly slot = make('slot', { name: 'result' });
  private drawnFor: unknown[] = [];
  readonly root: HTMLElement = make('div', { class: 'result', part: 'result' }, this.title, this.slot);

  constructor(redraw: () => void) {
    this.slot.addEventListener('slotchange', redraw);
  }

  render({ status, result, resultGone }: RunSnapshot, words: Words): void {
    const value = resultGone ? words.say('resultGone') : result;
    if (value !== this.drawnFor[0] || words !== this.drawnFor[1]) {
      this.drawnFor = [value, words];
      setText(this.title, words.say('result'));
      this.slot.replaceChildren(show(value, words) ?? '');
    }
    this.root.hidden = status !== 'succeeded' || this.slot.children.length + this.slot.assignedNodes().length === 0;
  }
}
