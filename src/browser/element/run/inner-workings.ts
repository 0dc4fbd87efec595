import type { WatchSnapshot } from '../../watch.js';
import { make } from '../shared/dom.js';
import type { Words } from '../shared/words.js';
import type { Filter } from './filter.js';
import { Messages } from './messages.js';
import { Steps } from './steps.js';
import { TraceId } from './trace-id.js';

/** The steps, the log and the trace id. */
export class InnerWorkings {
  readonly root: HTMLElement;
  private readonly steps: Steps;
  private readonly messages: Messages;
  private readonly traceId = new TraceId();

  constructor(filter: Filter, words: Words) {
    this.steps = new Steps(filter);
    this.messages = new Messages(filter, words);
    this.root = make('div', {}, this.steps.root, this.messages.root, this.traceId.root);
  }

  render(run: WatchSnapshot, words: Words): void {
    this.steps.render(run, Date.now() + run.clockOffset, words);
    this.messages.render(run, words);
    this.traceId.render(run.traceId, words);
  }
}
