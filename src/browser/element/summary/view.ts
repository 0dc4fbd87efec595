import type { WatchSnapshot } from '../../watch.js';
import { Heading } from '../run/heading.js';
import { InnerWorkings } from '../run/inner-workings.js';
import type { View, ViewHost } from '../run/view.js';
import { make, setText } from '../shared/dom.js';
import type { Words } from '../shared/words.js';
import { PlainResult } from './plain-result.js';
import { ProblemList } from './problems.js';

/** A run as the person who started it wants it: what it is doing, what it did and what went wrong. */
export class SummaryView implements View {
  readonly root: HTMLElement;
  private readonly heading: Heading;
  private readonly result: PlainResult;
  private readonly problems: ProblemList;
  private readonly workings: InnerWorkings;
  private readonly opener = make('summary', { class: 'opener' });
  private readonly more = make('details', { class: 'more', part: 'more' }, this.opener);

  constructor(host: ViewHost, words: Words) {
    this.heading = new Heading(host, 'summary');
    this.result = new PlainResult(host.redraw);
    this.problems = new ProblemList(host.redraw);
    this.workings = new InnerWorkings(host.filter, words);
    this.more.ontoggle = host.redraw;
    this.root = make('div', { class: 'plain' }, this.heading.root, this.result.root, this.problems.root, this.more);
  }

  render(run: WatchSnapshot, label: string | null, words: Words): void {
    this.heading.render(run, label, words);
    this.result.render(run, words);
    this.problems.render(run, words);
    setText(this.opener, words.say('more'));
    this.more.hidden = run.scopes.length < 2 && run.messages.length + run.missed === 0 && !run.traceId;
    // Most readers never open it, and do not pay for it.
    if (!this.more.open) return;
    if (!this.workings.root.parentNode) this.more.append(this.workings.root);
    this.workings.render(run, words);
  }
}
