import type { ConnectionOptions } from '../../connection/follow.js';
import { BASE_STYLES } from './styles.js';

type Token = ConnectionOptions['token'];

/** A server that renders the page may import the elements too. */
const Base = (globalThis.HTMLElement ?? Object) as typeof HTMLElement;

/** The attributes that are options of the connection, under the same names. */
export const CONNECTION_ATTRIBUTES: readonly string[] = ['url', 'transport', 'credentials'];

/** They are not methods, so that they stay out of the tags' public surface. */
interface Hooks {
  /** Ends the watch, and starts another if it is given a connection. */
  restart(connection: ConnectionOptions | undefined): void;
  relabel(): void;
  /** An attribute of the tag's own has changed. */
  change(name: string, value: string | null): void;
}

/** What both tags do alike: they watch while they are in a page and have a token. */
export class WatchingElement<Labels> extends Base {
  readonly #hooks: Hooks;
  /** False until `connectedCallback`, so that an upgrade starts one watch and not one for each attribute. */
  #live = false;
  #token: Token | undefined;
  #labels: Labels | undefined;

  constructor(styles: string, hooks: Hooks) {
    super();
    this.#hooks = hooks;
    this.attachShadow({ mode: 'open' }).adoptedStyleSheets = [BASE_STYLES, styles].map(sheetOf);
  }

  /** A token, or a function that fetches one. Setting it starts a new watch. */
  get token(): Token | undefined {
    return this.#token;
  }

  set token(token: Token | null | undefined) {
    if ((token ?? undefined) === this.#token) return;
    this.#token = token ?? undefined;
    this.#restart();
  }

  /**
   * Words to use in place of the English ones. A list passes them on to the runs that it opens.
   *
   * @example
   * view.labels = { cancel: 'Abbrechen', warnings: { one: '{count} Warnung', other: '{count} Warnungen' } };
   */
  get labels(): Labels | undefined {
    return this.#labels;
  }

  set labels(labels: Labels | null | undefined) {
    const changed = JSON.stringify(labels ?? undefined) !== JSON.stringify(this.#labels);
    // A framework passes an equal object on each render, and new words rebuild the rows.
    if (!changed && labels !== this.#labels) return;
    this.#labels = labels ?? undefined;
    this.#hooks.relabel();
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
    else if (name === 'run' || CONNECTION_ATTRIBUTES.includes(name)) this.#restart();
    else this.#hooks.change(name, value);
  }

  #restart(): void {
    const token = this.#live && this.#token;
    // The client checks the values.
    const options = Object.fromEntries(
      CONNECTION_ATTRIBUTES.map((name) => [name, this.getAttribute(name) || undefined]),
    );
    this.#hooks.restart(token ? { ...options, url: this.getAttribute('url') ?? undefined, token } : undefined);
  }
}

/** A property that was set before the tag was defined hides the class's setter, so it is set again. */
function upgradeProperty(element: HTMLElement, name: string): void {
  if (!Object.hasOwn(element, name)) return;
  const value: unknown = Reflect.get(element, name);
  Reflect.deleteProperty(element, name);
  Reflect.set(element, name, value);
}

const sheets = new Map<string, CSSStyleSheet>();

/** Each text is parsed once, however many tags use it. */
function sheetOf(css: string): CSSStyleSheet {
  let sheet = sheets.get(css);
  if (!sheet) {
    sheet = new CSSStyleSheet();
    sheet.replaceSync(css);
    sheets.set(css, sheet);
  }
  return sheet;
}
