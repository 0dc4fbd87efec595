import type { ConnectionOptions } from '../connection/follow.js';
import { IDLE, type Watch, type WatchSnapshot, watchRun } from '../watch.js';
import { CompactView } from './run/compact.js';
import { Filter } from './run/filter.js';
import { FullView } from './run/full.js';
import { RUN_STYLES } from './run/styles.js';
import type { View, ViewHost } from './run/view.js';
import { drawSoon, setTicking } from './shared/frames.js';
import type { ScopeLabels } from './shared/labels.js';
import { CONNECTION_ATTRIBUTES, WatchingElement } from './shared/watching.js';
import { languageOf, Words } from './shared/words.js';
import { SUMMARY_STYLES } from './summary/styles.js';
import { SummaryView } from './summary/view.js';

/**
 * Shows a live run. Importing `scopebus/element` defines the tag.
 *
 * @example
 * <scope-progress summary token="…"></scope-progress>
 */
export class ScopeProgress extends WatchingElement<ScopeLabels> {
  static observedAttributes: string[] = [
    'token',
    'run',
    ...CONNECTION_ATTRIBUTES,
    'level',
    'label',
    'summary',
    'compact',
    'lang',
  ];

  readonly #draw = (): void => this.#render();
  readonly #host: ViewHost = {
    filter: new Filter(() => drawSoon(this.#draw)),
    redraw: () => drawSoon(this.#draw),
    cancel: () => this.#watch?.cancel(),
  };
  #view: View | undefined;
  #words: Words | undefined;
  #watch: Watch | undefined;

  constructor() {
    super(RUN_STYLES + SUMMARY_STYLES, {
      restart: (connection) => this.#restart(connection),
      relabel: () => {
        this.#words = undefined;
        this.#render();
      },
      change: (name, value) => {
        if (name === 'level') this.#host.filter.setLevel(value);
        this.#render();
      },
    });
  }

  get snapshot(): WatchSnapshot {
    return this.#watch?.getSnapshot() ?? IDLE;
  }

  #restart(connection: ConnectionOptions | undefined): void {
    setTicking(this.#draw, false);
    this.#watch?.close();
    this.#watch = undefined;
    this.#host.filter.reset();
    this.#render();
    const run = this.getAttribute('run');
    // An empty `run` is one that has not been chosen yet.
    if (!connection || run === '') return;
    const watch = watchRun({ ...connection, run: run ?? undefined });
    this.#watch = watch;
    watch.subscribe(() => drawSoon(this.#draw));
    void watch.done.then((detail) => {
      if (this.#watch !== watch) return;
      this.#render();
      this.dispatchEvent(new CustomEvent('done', { detail, bubbles: true }));
    });
  }

  #render(): void {
    if (!this.isConnected) return;
    const language = languageOf(this);
    if (this.#words?.language !== language) this.#words = new Words(language, this.labels);
    // React 18 writes `compact={false}` as the text "false".
    const has = (name: string): boolean => (this.getAttribute(name) ?? 'false') !== 'false';
    const compact = has('compact');
    const Form = compact ? CompactView : has('summary') ? SummaryView : FullView;
    if (this.#view?.constructor !== Form) {
      this.#view = new Form(this.#host, this.#words);
      this.shadowRoot?.replaceChildren(this.#view.root);
    }
    const run = this.snapshot;
    this.#view.render(run, this.getAttribute('label'), this.#words, this.getAttribute('level'));
    setTicking(this.#draw, !compact && run.connection === 'open' && run.status !== 'pending');
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'scope-progress': ScopeProgress;
  }
}
