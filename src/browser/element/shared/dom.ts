// Nothing in this folder parses markup or sets a style attribute, so text stays text and a strict
// Content-Security-Policy has nothing to block.

import type { ConnectionOptions } from '../../connection/follow.js';

/** A server that renders the page may import the elements too. */
export const Base = (globalThis.HTMLElement ?? Object) as typeof HTMLElement;

/** The first bundle on a page to define a tag keeps it. */
export function define(tag: string, element: CustomElementConstructor): void {
  if (globalThis.customElements && !customElements.get(tag)) customElements.define(tag, element);
}

export function connectionOf(element: Element): Pick<ConnectionOptions, 'url' | 'transport'> {
  return {
    url: element.getAttribute('url') ?? undefined,
    transport: (element.getAttribute('transport') || undefined) as ConnectionOptions['transport'],
  };
}

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Leaves unchanged text alone: rewriting it would drop a selection, and make a screen reader repeat it. */
export function setText(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** Makes `rows` the children, without moving those that are in place. */
export function setRows(parent: HTMLElement, rows: readonly HTMLElement[]): void {
  const wanted = new Set<Element>(rows);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstChild;
  for (const row of rows) {
    if (row === next) next = row.nextSibling;
    else parent.insertBefore(row, next);
  }
}

export function setFill(bar: HTMLElement, fraction: number): void {
  bar.style.setProperty('--fill', String(fraction));
}

export function makeButton(attributes: Record<string, string>, ...children: (Node | string)[]): HTMLButtonElement {
  return make('button', { type: 'button', ...attributes }, ...children);
}

/** A property that was set before the tag was defined hides the class's setter, so it is set again. */
export function upgradeProperty(element: HTMLElement, name: string): void {
  if (!Object.hasOwn(element, name)) return;
  const value: unknown = Reflect.get(element, name);
  Reflect.deleteProperty(element, name);
  Reflect.set(element, name, value);
}

const sheets = new Map<string, CSSStyleSheet>();

/** Each text is parsed once, however many tags use it. */
export function sheetOf(css: string): CSSStyleSheet {
  let sheet = sheets.get(css);
  if (!sheet) {
    sheet = new CSSStyleSheet();
    sheet.replaceSync(css);
    sheets.set(css, sheet);
  }
  return sheet;
}
