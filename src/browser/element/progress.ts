import type { ConnectionOptions } from '../connection/follow.js';
import { IDLE, type Watch, type WatchSnapshot, watchRun } from '../watch.js';
import { CompactView } from './run/compact.js';
import { FullView } from './run/full.js';
import { RUN_STYLES } from './run/styles.js';
import { drawSoon, setTicking } from './shared/frames.js';
import type { ScopeLabels } from './shared/labels.js';
import { CONNECTION_ATTRIBUTES, WatchingElement } from './shared/watching.js';
import { languageOf, Words } from './shared/words.js';

/**
 * Shows a live run. Importing `scopebus/element` defines the tag.
 *
 * @example
 * <scope-progress token="…"></scope-progress>
 */
export class ScopeProgress extends WatchingElement<ScopeLabels> {
  static observedAttributes: string[] = ['token', 'run', ...CONNECTION_ATTRIBUTES, 'level', 'label', 'compact', 'lang'];

  readonly #draw = (): void => this.#render();
  #view: CompactView | FullView | undefined;
  #words: Words | undefined;
  #watch: Watch | undefined;

  constructor() {
    super(RUN_STYLES, {
      restart: (connection) => this.#restart(connection),
      relabel: () => {
        this.#words = undefined;
        this.#render();
      },
      change: (name, value) => {
        if (name === 'level' && this.#view instanceof FullView) this.#view.setLevel(value);
        else this.#render();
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
    if (this.#view instanceof FullView) this.#view.reset();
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
