import type { WatchSnapshot } from '../../watch.js';
import { make } from '../shared/dom.js';
import type { Words } from '../shared/words.js';
import { Heading } from './heading.js';
import { InnerWorkings } from './inner-workings.js';
import { Result } from './result.js';
import type { View, ViewHost } from './view.js';

/** Everything that is known of a run. */
export class FullView implements View {
  readonly root: HTMLElement;
  private readonly heading: Heading;
  private readonly result = new Result();
  private readonly workings: InnerWorkings;

  constructor(host: ViewHost, words: Words) {
    this.heading = new Heading(host, 'full');
    this.workings = new InnerWorkings(host.filter, words);
    this.root = make('div', {}, this.heading.root, this.result.root, this.workings.root);
  }

  render(run: WatchSnapshot, label: string | null, words: Words): void {
    this.heading.render(run, label, words);
    this.result.render(run, words);
    this.workings.render(run, words);
  }
}
