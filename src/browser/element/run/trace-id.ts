import { copyText, Flash } from '../shared/copy.js';
import { make, setText } from '../shared/dom.js';
import type { Words } from '../shared/words.js';

/** The trace id, for a user to quote to support. */
export class TraceId {
  private readonly id = make('code');
  private readonly copy = new Flash('copy-trace', 'copyTraceId', async () => {
    if (await copyText(this.id.textContent ?? '')) return 'copied';
    getSelection()?.selectAllChildren(this.id);
    return 'selected';
  });
  readonly root: HTMLElement = make('div', { class: 'trace', part: 'trace' }, this.id, this.copy.root);

  render(traceId: string | undefined, words: Words): void {
    this.root.hidden = !traceId;
    setText(this.id, traceId ?? '');
    this.copy.render(words);
  }
}
