import type { WatchSnapshot } from '../../watch.js';
import type { Words } from '../shared/words.js';
import type { Filter } from './filter.js';

/** What the tag gives to each of its forms. */
export interface ViewHost {
  readonly filter: Filter;
  redraw(): void;
  cancel(): void;
}

/** One form of the tag. */
export interface View {
  readonly root: HTMLElement;
  render(run: WatchSnapshot, label: string | null, words: Words, level: string | null): void;
}
