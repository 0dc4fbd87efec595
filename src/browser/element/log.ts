import type { RunMessage } from '../../protocol/reducer.js';
import type { WatchSnapshot } from '../watch.js';
import { make, plural, setRows, setText } from './dom.js';

const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];
const FILTERS = { trace: 'All', debug: 'Debug and up', info: 'Info and up', warn: 'Warnings and up', error: 'Errors' };
/** Only this many rows exist at a time, so 50,000 messages cost no more to draw than 100. */
const WINDOW = 100;
/** Within this many pixels of an end of the rows, the window slides. */
const EDGE = 120;

/** The messages. It follows the newest until the reader scrolls up, and then holds still. */
export class Log {
  private readonly count = make('span', { class: 'count' });
  private readonly missed = make('span', { class: 'missed', part: 'missed' });
  private readonly filter = make('select', { 'aria-label': 'Level of messages to show', part: 'filter' });
  private readonly list = make('ol');
  // Not announced as they come: a busy job would drown everything else out.
  private readonly viewport = make(
    'div',
    { class: 'log', part: 'log', role: 'log', 'aria-live': 'off', 'aria-label': 'Messages', tabindex: '0' },
    this.list,
  );
  private readonly latest = make('button', { type: 'button', class: 'latest', hidden: '' }, 'Jump to latest');
  readonly root: HTMLElement = make(
    'div',
    { class: 'messages', part: 'messages' },
    make('div', { class: 'tools' }, this.count, this.missed, this.filter),
    this.viewport,
    this.latest,
  );
  private all: readonly RunMessage[] = [];
  private shown: readonly RunMessage[] = [];
  private rows = new Map<RunMessage, HTMLElement>();
  /** The position at which the window starts, unless it follows the newest. */
  private anchor: number | undefined;
  private start = 0;
  /** Where drawing left the scroll position, to tell its scroll events from the reader's. */
  private drawnAt = 0;

  constructor() {
    this.filter.append(...Object.entries(FILTERS).map(([value, text]) => make('option', { value }, text)));
    this.filter.onchange = () => this.setLevel(this.filter.value);
    this.viewport.onscroll = () => this.scrolled();
    this.viewport.onkeydown = (event) => {
      if (event.key !== 'Home' && event.key !== 'End') return;
      event.preventDefault();
      this.jump(event.key === 'Home' ? 0 : undefined);
    };
    this.latest.onclick = () => {
      this.viewport.focus();
      this.jump(undefined);
    };
  }

  setLevel(level: string | null): void {
    this.filter.value = level && level in FILTERS ? level : 'trace';
    this.select(this.all);
    this.jump(undefined);
  }

  render({ messages, missed }: WatchSnapshot): void {
    setText(this.missed, missed > 0 ? `${missed.toLocaleString('en')} missed` : '');
    this.root.hidden = messages.length + missed === 0;
    if (messages === this.all) return;
    if (messages.length === 0) this.anchor = undefined;
    this.select(messages);
    this.draw();
  }

  private select(messages: readonly RunMessage[]): void {
    const wanted = new Set(LEVELS.slice(LEVELS.indexOf(this.filter.value)));
    this.all = messages;
    this.shown = wanted.has('trace') ? messages : messages.filter(({ level }) => wanted.has(level));
    const total = plural(messages.length, 'message');
    setText(
      this.count,
      this.shown.length < messages.length ? `${this.shown.length.toLocaleString('en')} of ${total}` : total,
    );
  }

  private jump(anchor: number | undefined): void {
    this.anchor = anchor;
    this.viewport.scrollTop = 0;
    this.draw();
  }

  private draw(): void {
    const { shown, anchor, viewport } = this;
    const last = Math.max(0, shown.length - WINDOW);
    const index = anchor === undefined ? -1 : shown.findIndex(({ position }) => position >= anchor);
    this.start = index === -1 ? last : Math.min(index, last);
    const window = shown.slice(this.start, this.start + WINDOW);
    this.rows = new Map(window.map((message) => [message, this.rows.get(message) ?? makeRow(message)]));
    setRows(this.list, [...this.rows.values()]);
    this.latest.hidden = anchor === undefined;
    if (anchor === undefined) viewport.scrollTop = viewport.scrollHeight;
    this.drawnAt = viewport.scrollTop;
  }

  private scrolled(): void {
    const { viewport, shown, start } = this;
    if (viewport.scrollTop === this.drawnAt) return;
    const below = viewport.scrollHeight - viewport.clientHeight - viewport.scrollTop;
    const hasNewer = start + WINDOW < shown.length;
    const slide = viewport.scrollTop < EDGE ? -WINDOW / 2 : below < EDGE && hasNewer ? WINDOW / 2 : 0;
    this.anchor = below < 2 && !hasNewer ? undefined : shown[Math.max(0, start + slide)]?.position;
    // A row that is in the window before and after keeps its place on the screen.
    const kept = (slide > 0 ? this.list.lastChild : this.list.firstChild) as HTMLElement | null;
    const offset = (kept?.offsetTop ?? 0) - viewport.scrollTop;
    this.draw();
    if (slide !== 0 && kept?.isConnected) viewport.scrollTop = kept.offsetTop - offset;
    this.drawnAt = viewport.scrollTop;
  }
}

function makeRow({ level, text, time }: RunMessage): HTMLElement {
  return make(
    'li',
    { 'data-level': level, part: 'message' },
    make('span', { class: 'time' }, new Date(time).toTimeString().slice(0, 8)),
    make('span', { class: 'level' }, level),
    make('span', { class: 'text', dir: 'auto' }, text),
  );
}
