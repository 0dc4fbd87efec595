// Nothing in this folder parses markup or sets a style attribute, so text stays text and a strict
// Content-Security-Policy has nothing to block.

/** The first bundle on a page to define a tag keeps it. */
export function define(tag: string, element: CustomElementConstructor): void {
  if (globalThis.customElements && !customElements.get(tag)) customElements.define(tag, element);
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
