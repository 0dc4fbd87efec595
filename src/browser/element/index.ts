import { IDLE, type Watch, type WatchOptions, type WatchSnapshot, watchRun } from '../watch.js';
import { Log } from './log.js';
import { Steps } from './steps.js';
import { STYLES } from './styles.js';
import { Summary } from './summary.js';
import { TraceId } from './trace-id.js';

/** How often running durations are redrawn while nothing arrives. */
const TICK = 250;

// A server that renders the page may import this module too.
const Base = (globalThis.HTMLElement ?? Object) as typeof HTMLElement;

let sheet: CSSStyleSheet | undefined;

/**
 * Shows a live run. Importing this module defines the tag.
 *
 * @example
 * <scope-progress token="…"></scope-progress>
 */
export class ScopeProgress extends Base {
  static observedAttributes: string[] = ['token', 'url', 'level', 'label'];

  readonly #summary = new Summary(() => this.#watch?.cancel());
  readonly #steps = new Steps();
  readonly #log = new Log();
  readonly #traceId = new TraceId();
  #token: WatchOptions['token'] | undefined;
  #watch: Watch | undefined;
  #unsubscribe: (() => void) | undefined;
  #ticker: ReturnType<typeof setInterval> | undefined;
  #frame = 0;

  constructor() {
    super();
    if (!sheet) {
      sheet = new CSSStyleSheet();
      sheet.replaceSync(STYLES);
    }
    const shadow = this.attachShadow({ mode: 'open' });
    shadow.adoptedStyleSheets = [sheet];
    shadow.append(this.#summary.root, this.#steps.root, this.#log.root, this.#traceId.root);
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

  get snapshot(): WatchSnapshot {
    return this.#watch?.getSnapshot() ?? IDLE;
  }

  connectedCallback(): void {
    // A token that was set before the tag was defined hides the setter.
    if (Object.hasOwn(this, 'token')) {
      this.#token = this.token;
      Reflect.deleteProperty(this, 'token');
    }
    this.#restart();
  }

  disconnectedCallback(): void {
    this.#stop();
  }

  attributeChangedCallback(name: string, before: string | null, value: string | null): void {
    if (value === before) return;
    if (name === 'token') this.token = value;
    else if (name === 'url') this.#restart();
    else if (name === 'level') this.#log.setLevel(value);
    else this.#render();
  }

  #stop(): void {
    clearInterval(this.#ticker);
    this.#unsubscribe?.();
    this.#watch?.close();
    this.#watch = undefined;
  }

  #restart(): void {
    this.#stop();
    this.#render();
    if (!this.isConnected || !this.#token) return;
    const watch = watchRun({ url: this.getAttribute('url') ?? undefined, token: this.#token });
    this.#watch = watch;
    this.#ticker = setInterval(() => this.#requestRender(), TICK);
    this.#unsubscribe = watch.subscribe(() => this.#requestRender());
    void watch.done.then((detail) => {
      if (this.#watch !== watch) return;
      clearInterval(this.#ticker);
      this.#render();
      this.dispatchEvent(new CustomEvent('done', { detail, bubbles: true }));
    });
  }

  #requestRender(): void {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#render();
    });
  }

  #render(): void {
    const run = this.snapshot;
    const now = Date.now() + run.clockOffset;
    this.#summary.render(run, this.getAttribute('label'), now);
    this.#steps.render(run, now);
    this.#log.render(run);
    this.#traceId.render(run.traceId);
  }
}

declare global {
  interface HTMLElementTagNameMap {
    'scope-progress': ScopeProgress;
  }
}

if (globalThis.customElements && !customElements.get('scope-progress'))
  customElements.define('scope-progress', ScopeProgress);
