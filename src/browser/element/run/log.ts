import type { RunMessage } from '../../../protocol/reducer.js';
import { make, makeButton, setRows, setText } from '../shared/dom.js';
import type { Words } from '../shared/words.js';
import { makeRow } from './message.js';

/** Only this many rows exist at a time, so 50,000 messages cost no more to draw than 100. */
const WINDOW = 100;
/** Within this many pixels of an end of the rows, the window slides. */
const EDGE = 120;

/** The messages. It follows the newest until the reader scrolls up, and then holds still. */
export class Log {
  private readonly list = make('ol');
  private readonly empty = make('p', { class: 'aside' });
  // Not announced as they come: a busy job would drown everything else out.
  readonly viewport: HTMLElement = make(
    'div',
    { class: 'log', part: 'log', role: 'log', 'aria-live': 'off', tabindex: '0' },
    this.list,
    this.empty,
  );
  readonly latest: HTMLElement = makeButton({ class: 'latest', part: 'latest', hidden: '' });
  /** Outlives the rows, so that a message is still open when it comes back into the window. */
  private readonly opened = new WeakSet<RunMessage>();
  private words: Words;
  private shown: readonly RunMessage[] = [];
  private rows = new Map<RunMessage, HTMLElement>();
  /** The position at which the window starts, unless it follows the newest. */
  private anchor: number | undefined;
  private start = 0;
  /** Where drawing left the scroll position, to tell its scroll events from the reader's. */
  private drawnAt = 0;

  constructor(words: Words, startAt: 'newest' | 'oldest' = 'newest') {
    this.words = words;
    if (startAt === 'oldest') this.anchor = 0;
    // A new width wraps the lines anew, which moves the end.
    new ResizeObserver(() => this.follow()).observe(this.viewport);
    // A message that is being read must not scroll away.
    const hold = ({ target }: Event): void => {
      if (!(target as Element).closest('summary')) return;
      this.anchor ??= this.shown[this.start]?.position;
    };
    this.list.addEventListener('focusin', hold);
    this.list.addEventListener('click', hold);
    this.list.addEventListener('toggle', () => this.offerLatest(), true);
    this.viewport.onscroll = () => this.scrolled();
    this.viewport.onkeydown = (event) => {
      if (event.key !== 'Home' && event.key !== 'End') return;
      event.preventDefault();
      this.viewport.focus();
      this.jump(event.key === 'Home' ? 0 : undefined);
    };
    this.latest.onclick = () => {
      this.viewport.focus();
      this.jump(undefined);
    };
  }

  /** `afresh` says that the messages answer a new question, so the reader's place means nothing any more. */
  render(messages: readonly RunMessage[], words: Words, afresh: boolean): void {
    if (messages === this.shown && words === this.words && !afresh) return;
    if (words !== this.words) this.rows.clear();
    if (afresh || messages.length === 0) this.anchor = undefined;
    this.shown = messages;
    this.words = words;
    this.viewport.ariaLabel = words.say('log');
    setText(this.latest, words.say('jumpToLatest'));
    setText(this.empty, messages.length === 0 ? words.say('noMatches') : '');
    this.draw();
  }

  private jump(anchor: number | undefined): void {
    this.anchor = anchor;
    this.viewport.scrollTop = 0;
    this.draw();
  }

  private draw(): void {
    const { shown, anchor } = this;
    const last = Math.max(0, shown.length - WINDOW);
    const index = anchor === undefined ? -1 : shown.findIndex(({ position }) => position >= anchor);
    this.start = index === -1 ? last : Math.min(index, last);
    const window = shown.slice(this.start, this.start + WINDOW);
    this.rows = new Map(
      window.map((message) => [message, this.rows.get(message) ?? makeRow(message, this.words, this.opened)]),
    );
    setRows(this.list, [...this.rows.values()]);
    this.offerLatest();
    this.follow();
  }

  private follow(): void {
    const { viewport } = this;
    if (this.anchor === undefined) viewport.scrollTop = viewport.scrollHeight;
    this.drawnAt = viewport.scrollTop;
  }

  /** The button covers text, so it shows only when there is something to jump to. */
  private offerLatest(): void {
    const { viewport, anchor, start, shown } = this;
    this.latest.hidden =
      anchor === undefined || (start + WINDOW >= shown.length && viewport.scrollHeight <= viewport.clientHeight);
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
