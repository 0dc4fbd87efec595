import type { RunSnapshot } from '../../../protocol/reducer.js';
import { make, setText } from '../shared/dom.js';
import type { Words } from '../shared/words.js';
import { showJson } from './message.js';

/** What the job returned, if the server exposes it. */
export class Result {
  private readonly heading = make('summary');
  private readonly body = make('pre', { tabindex: '0', dir: 'auto' });
  private value: unknown;
  readonly root: HTMLElement = make('details', { class: 'result', part: 'result', open: '' }, this.heading, this.body);

  render({ result, resultGone }: RunSnapshot, words: Words): void {
    const value = resultGone ? words.say('resultGone') : result;
    this.root.hidden = value === undefined;
    setText(this.heading, words.say('result'));
    if (value !== this.value)
      setText(this.body, resultGone || value === undefined ? String(value ?? '') : showJson(value));
    this.value = value;
  }
}
