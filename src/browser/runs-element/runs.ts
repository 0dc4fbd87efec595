import type { RunFilter } from '../../protocol/feed.js';
import { hasEnded } from '../../protocol/wire.js';
import type { ConnectionOptions } from '../connection/follow.js';
import { make } from '../element/shared/dom.js';
import { drawSoon, setTicking } from '../element/shared/frames.js';
import { CONNECTION_ATTRIBUTES, WatchingElement } from '../element/shared/watching.js';
import { languageOf } from '../element/shared/words.js';
import { FEED_IDLE, type Feed, type FeedSnapshot, watchRuns } from '../feed.js';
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
export class ScopeRuns extends WatchingElement<ScopeRunsLabels> {
  static observedAttributes: string[] = [
    'token',
    ...CONNECTION_ATTRIBUTES,
    'status',
    'limit',
    'label',
    'level',
    'lang',
  ];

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
  #words: ListWords | undefined;
  #feed: Feed | undefined;

  constructor() {
    super(LIST_STYLES, {
      restart: (connection) => this.#restart(connection),
      relabel: () => {
        this.#words = undefined;
        this.#render();
      },
      change: (name, value) => {
        if (name === 'status') this.#tools.setStatus(value);
        else if (name === 'limit') this.#refilter();
        else this.#render();
      },
    });
    this.shadowRoot?.append(this.#tools.root, this.#list.root);
  }

  get snapshot(): FeedSnapshot {
    return this.#feed?.getSnapshot() ?? FEED_IDLE;
  }

  #filter(): RunFilter {
    const limit = this.getAttribute('limit');
    return { ...this.#tools.filter, limit: limit ? Number(limit) : undefined };
  }

  #refilter(): void {
    this.#list.leave();
    this.#feed?.setFilter(this.#filter());
  }

  #restart(connection: ConnectionOptions | undefined): void {
    setTicking(this.#draw, false);
    this.#feed?.close();
    this.#feed = undefined;
    this.#tools.reset();
    // Open rows too, since the next token may be another user's.
    this.#list.clear();
    if (connection) {
      this.#feed = watchRuns({ ...connection, ...this.#filter() });
      this.#feed.subscribe(() => drawSoon(this.#draw));
    }
    this.#render();
  }

  #open(run: string): HTMLElement {
    const view = make('scope-progress', { run, part: 'run', exportparts: EXPORTED_PARTS });
    for (const name of [...CONNECTION_ATTRIBUTES, 'level']) {
      const value = this.getAttribute(name);
      if (value !== null) view.setAttribute(name, value);
    }
    view.labels = runLabels(this.labels);
    view.token = this.token;
    return view;
  }

  #render(): void {
    if (!this.isConnected) return;
    const language = languageOf(this);
    if (this.#words?.language !== language) {
      this.#words = listWords(language, this.labels);
      for (const view of this.#list.root.querySelectorAll('scope-progress')) {
        view.labels = runLabels(this.labels);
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
