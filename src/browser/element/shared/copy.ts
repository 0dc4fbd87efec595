import { make, makeButton, setText } from './dom.js';
import type { LabelName } from './labels.js';
import type { Words } from './words.js';

/** Resolves with whether the browser allowed it. */
export async function copyText(text: string): Promise<boolean> {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    // Pages on plain HTTP have no `navigator.clipboard`, but may still answer a copy event.
    const fill = (event: ClipboardEvent): void => {
      event.clipboardData?.setData('text/plain', text);
      event.preventDefault();
    };
    document.addEventListener('copy', fill);
    const copied = document.execCommand('copy');
    document.removeEventListener('copy', fill);
    return copied;
  }
}

export function downloadText(text: string, name: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: 'text/plain;charset=utf-8' }));
  make('a', { href, download: name }).click();
  // Some browsers read the address only after the user has confirmed.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A button that says for a moment how its action went. */
export class Flash {
  readonly root: HTMLElement;
  private readonly label: LabelName;
  private outcome: LabelName | undefined;
  private words: Words | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;

  constructor(part: string, label: LabelName, action: () => Promise<LabelName>) {
    this.label = label;
    this.root = makeButton({ part, 'aria-live': 'polite' });
    this.root.onclick = async () => {
      this.show(await action());
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.show(undefined), 2000);
    };
  }

  render(words: Words): void {
    this.words = words;
    setText(this.root, words.say(this.outcome ?? this.label));
  }

  private show(outcome: LabelName | undefined): void {
    this.outcome = outcome;
    if (this.words) this.render(this.words);
  }
}
