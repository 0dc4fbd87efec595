import { make, setText } from './dom.js';

/** The trace id, for a user to quote to support. */
export class TraceId {
  private readonly id = make('code');
  private readonly button = make('button', { type: 'button', 'aria-live': 'polite' }, 'Copy trace id');
  readonly root: HTMLElement = make('div', { class: 'trace', part: 'trace' }, this.id, this.button);

  constructor() {
    this.button.onclick = () => void this.copy();
  }

  render(traceId: string | undefined): void {
    this.root.hidden = !traceId;
    setText(this.id, traceId ?? '');
  }

  private async copy(): Promise<void> {
    try {
      await navigator.clipboard.writeText(this.id.textContent ?? '');
      setText(this.button, 'Copied');
    } catch {
      // Pages on plain HTTP have no clipboard.
      getSelection()?.selectAllChildren(this.id);
      setText(this.button, 'Selected');
    }
    setTimeout(() => setText(this.button, 'Copy trace id'), 2000);
  }
}
