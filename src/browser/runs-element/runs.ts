import type { RunFilter } from '../../protocol/feed.js';
import { hasEnded } from '../../protocol/wire.js';
import { Base, connectionOf, make, sheetOf, upgradeProperty } from '../element/shared/dom.js';
import { drawSoon, setTicking } from '../element/shared/frames.js';
import { BASE_STYLES } from '../element/shared/styles.js';
import { languageOf } from '../element/shared/words.js';
import { FEED_IDLE, type Feed, type FeedOptions, type FeedSnapshot, watchRuns } from '../feed.js';
import { type ListWords, listWords, runLabels, type ScopeRunsLabels } from './labels.js';
import { List } from './list.js';
import { EXPORTED_PARTS, LIST_STYLES } from './styles.js';
import { Tools } from './tools.js';

/**
 * Shows a live list of the runs that a token from `runs.feedToken` covers. Importing `scopebus/runs-element` defines
 * the tag.
 *
 * @example
 * <scope-runs token="…"></scope-runs>
 */
export class ScopeRuns extends Base {
  static observedAttributes: string[] = ['token', 'url', 'transport', 'status', 'limit', 'label', 'level', 'lang'];

  readonly #draw = (): void => this.#render();
  readonly #tools = new Tools(() => this.#refilter());
  readonly #list = new List({
    open: (id) => this.#open(id),
    chooseTag: (tag) => this.#tools.setTag(tag),
    redraw: this.#draw,
    turn: (direction) => {
      this.#list.leave();
      this.#feed?.[direction]();
    },
  });
  #labels: ScopeRunsLabels | undefined;
  #words: ListWords | undefined;
  /** False until `connectedCallback`, so that an upgrade starts one feed and not one for each attribute. */
  #live = false;
  #token: FeedOptions['token'] | undefined;
  #feed: Feed | undefined;

  constructor() {
    super();
    const shadow = this.attachShadow({ mode: 'open' });
    shadow.adoptedStyleSheets = [BASE_STYLES, LIST_STYLES].map(sheetOf);
    shadow.append(this.#tools.root, this.#list.root);
  }

  /** A feed token, or a function that fetches one. Setting it starts a new list. */
  get token(): FeedOptions['token'] | undefined {
    return this.#token;
  }

  set token(token: FeedOptions['token'] | null | undefined) {
    if ((token ?? undefined) === this.#token) return;
    this.#token = token ?? undefined;
    this.#restart();
  }

  /**
   * Words to use in place of the English ones, in the list and in the runs that it opens.
   *
   * @example
   * list.labels = { runs: 'Aufträge', cancel: 'Abbrechen' };
   */
  get labels(): ScopeRunsLabels | undefined {
    return this.#labels;
  }

  set labels(labels: ScopeRunsLabels | null | undefined) {
    this.#labels = labels ?? undefined;
    this.#words = undefined;
    this.#render();
  }

  get snapshot(): FeedSnapshot {
    return this.#feed?.getSnapshot() ?? FEED_IDLE;
  }

  connectedCallback(): void {
    for (const name of ['token', 'labels']) upgradeProperty(this, name);
    this.#live = true;
    this.#restart();
  }

  disconnectedCallback(): void {
    this.#live = false;
    this.#restart();
  }

  attributeChangedCallback(name: string, before: string | null, value: string | null): void {
    if (value === before) return;
    if (name === 'token') this.token = value;
    else if (name === 'url' || name === 'transport') this.#restart();
    else if (name === 'status') this.#tools.setStatus(value);
    else if (name === 'limit') this.#refilter();
    else this.#render();
  }

  #filter(): RunFilter {
    const limit = this.getAttribute('limit');
    return { ...this.#tools.filter, limit: limit ? Number(limit) : undefined };
  }

  #refilter(): void {
    this.#list.leave();
    this.#feed?.setFilter(this.#filter());
  }

  #restart(): void {
    setTicking(this.#draw, false);
    this.#feed?.close();
    this.#feed = undefined;
    this.#tools.reset();
    // Open rows too, since the next token may be another user's.
    this.#list.clear();
    if (this.#live && this.#token) {
      this.#feed = watchRuns({ ...connectionOf(this), ...this.#filter(), token: this.#token });
      this.#feed.subscribe(() => drawSoon(this.#draw));
    }
    this.#render();
  }

  #open(run: string): HTMLElement {
    const view = make('scope-progress', { run, part: 'run', exportparts: EXPORTED_PARTS });
    for (const name of ['url', 'transport', 'level']) {
      const value = this.getAttribute(name);
      if (value !== null) view.setAttribute(name, value);
    }
    view.labels = runLabels(this.#labels);
    view.token = this.#token;
    return view;
  }

  #render(): void {
    if (!this.#live) return;
    const language = languageOf(this);
    if (this.#words?.language !== language) {
      this.#words = listWords(language, this.#labels);
      for (const view of this.#list.root.querySelectorAll('scope-progress')) {
        view.labels = runLabels(this.#labels);
        view.lang = language;
      }
    }
    const feed = this.snapshot;
    const title = this.getAttribute('label') ?? this.#words.say('runs');
    const seesTags = feed.runs.some(({ tags }) => tags?.length);
    this.#tools.render(title, seesTags, this.#words);
    this.#list.render(feed, title, Object.values(this.#tools.filter).some(Boolean), this.#words);
    const timed = feed.runs.some(({ status, startedAt }) => startedAt && !hasEnded(status));
    setTicking(this.#draw, timed && feed.connection === 'open');
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'scope-runs': ScopeRuns;
  }
}
