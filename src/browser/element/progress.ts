import { IDLE, type Watch, type WatchOptions, type WatchSnapshot, watchRun } from '../watch.js';
import { CompactView } from './run/compact.js';
import { FullView } from './run/full.js';
import { RUN_STYLES } from './run/styles.js';
import { Base, connectionOf, sheetOf, upgradeProperty } from './shared/dom.js';
import { drawSoon, setTicking } from './shared/frames.js';
import type { ScopeLabels } from './shared/labels.js';
import { BASE_STYLES } from './shared/styles.js';
import { languageOf, Words } from './shared/words.js';

/**
 * Shows a live run. Importing `scopebus/element` defines the tag.
 *
 * @example
 * <scope-progress token="…"></scope-progress>
 */
export class ScopeProgress extends Base {
  static observedAttributes: string[] = ['token', 'run', 'url', 'transport', 'level', 'label', 'compact', 'lang'];

  readonly #shadow = this.attachShadow({ mode: 'open' });
  readonly #draw = (): void => this.#render();
  #view: CompactView | FullView | undefined;
  #labels: ScopeLabels | undefined;
  #words: Words | undefined;
  /** False until `connectedCallback`, so that an upgrade starts one watch and not one for each attribute. */
  #live = false;
  #token: WatchOptions['token'] | undefined;
  #watch: Watch | undefined;
  #unsubscribe: (() => void) | undefined;

  constructor() {
    super();
    this.#shadow.adoptedStyleSheets = [BASE_STYLES, RUN_STYLES].map(sheetOf);
  }

  /** A token, or a function that fetches one. Setting it starts a new watch. */
  get token(): WatchOptions['token'] | undefined {
    return this.#token;
  }

  set token(token: WatchOptions['token'] | null | undefined) {
    if ((token ?? undefined) === this.#token) return;
    this.#token = token ?? undefined;
    this.#restart();
  }

  /**
   * Words to use in place of the English ones.
   *
   * @example
   * view.labels = { cancel: 'Abbrechen', warnings: { one: '{count} Warnung', other: '{count} Warnungen' } };
   */
  get labels(): ScopeLabels | undefined {
    return this.#labels;
  }

  set labels(labels: ScopeLabels | null | undefined) {
    const changed = JSON.stringify(labels ?? undefined) !== JSON.stringify(this.#labels);
    // A framework passes an equal object on each render, and new words rebuild the rows.
    if (!changed && labels !== this.#labels) return;
    this.#labels = labels ?? undefined;
    this.#words = undefined;
    this.#render();
  }

  get snapshot(): WatchSnapshot {
    return this.#watch?.getSnapshot() ?? IDLE;
  }

  connectedCallback(): void {
    for (const name of ['token', 'labels']) upgradeProperty(this, name);
    this.#live = true;
    this.#restart();
  }

  disconnectedCallback(): void {
    this.#live = false;
    this.#stop();
  }

  attributeChangedCallback(name: string, before: string | null, value: string | null): void {
    if (value === before) return;
    if (name === 'token') this.token = value;
    else if (name === 'run' || name === 'url' || name === 'transport') this.#restart();
    else if (name === 'level' && this.#view instanceof FullView) this.#view.setLevel(value);
    else this.#render();
  }

  #stop(): void {
    setTicking(this.#draw, false);
    this.#unsubscribe?.();
    this.#watch?.close();
    this.#watch = undefined;
  }

  #restart(): void {
    this.#stop();
    if (this.#view instanceof FullView) this.#view.reset();
    this.#render();
    if (!this.#live || !this.#token) return;
    const run = this.getAttribute('run');
    // An empty `run` is one that has not been chosen yet.
    if (run === '') return;
    const watch = watchRun({ ...connectionOf(this), token: this.#token, run: run ?? undefined });
    this.#watch = watch;
    this.#unsubscribe = watch.subscribe(() => drawSoon(this.#draw));
    void watch.done.then((detail) => {
      if (this.#watch !== watch) return;
      this.#render();
      this.dispatchEvent(new CustomEvent('done', { detail, bubbles: true }));
    });
  }

  #render(): void {
    if (!this.#live) return;
    const language = languageOf(this);
    if (this.#words?.language !== language) this.#words = new Words(language, this.#labels);
    // React 18 writes `compact={false}` as the text "false".
    const compact = (this.getAttribute('compact') ?? 'false') !== 'false';
    if (!this.#view || compact !== this.#view instanceof CompactView) {
      this.#view = compact
        ? new CompactView()
        : new FullView(
            this.#words,
            this.getAttribute('level'),
            () => drawSoon(this.#draw),
            () => this.#watch?.cancel(),
          );
      this.#shadow.replaceChildren(this.#view.root);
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
