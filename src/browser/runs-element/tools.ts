import type { RunFilter } from '../../protocol/feed.js';
import { make, setText } from '../element/shared/dom.js';
import type { ListWords } from './labels.js';

const ACTIVE = ['pending', 'running', 'stalled'] as const;
const STATUSES = [...ACTIVE, 'succeeded', 'failed', 'cancelled', 'lost'] as const;
const CHOICES = ['anyStatus', 'active', ...STATUSES] as const;
/** Each new filter costs the store a query, so typing has to pause for this long. */
const PAUSE = 250;

/** The heading, and the controls that filter the list. */
export class Tools {
  private readonly title = make('span', { class: 'title', part: 'title' });
  // The lengths are the most that the server takes.
  private readonly search = make('input', { type: 'search', part: 'search', maxlength: '200' });
  private readonly tag = make('input', { type: 'search', class: 'tag-filter', part: 'tag-filter', maxlength: '128' });
  private readonly options = CHOICES.map((value) => [value, make('option', { value })] as const);
  private readonly status = make('select', { part: 'filter' }, ...this.options.map(([, option]) => option));
  private readonly changed: () => void;
  /** Kept apart from its field, which would drop a line break from it. */
  private chosenTag = '';
  private timer: ReturnType<typeof setTimeout> | undefined;
  readonly root: HTMLElement = make('div', { class: 'tools' }, this.title, this.search, this.tag, this.status);

  constructor(changed: () => void) {
    this.changed = changed;
    this.tag.hidden = true;
    this.status.onchange = () => this.apply();
    for (const field of [this.search, this.tag]) {
      field.oninput = () => {
        if (field === this.tag) this.chosenTag = field.value;
        clearTimeout(this.timer);
        this.timer = setTimeout(changed, PAUSE);
      };
    }
  }

  get filter(): RunFilter {
    const { value } = this.status;
    return {
      status: value === 'active' ? ACTIVE : STATUSES.find((status) => status === value),
      search: this.search.value.trim() || undefined,
      tags: this.chosenTag ? [this.chosenTag] : undefined,
    };
  }

  setStatus(status: string | null): void {
    this.status.value = CHOICES.find((choice) => choice === status) ?? 'anyStatus';
    this.apply();
  }

  setTag(tag: string): void {
    this.tag.value = this.chosenTag = tag;
    this.apply();
  }

  /** Forgets the tag, which the next token may not be allowed to ask for. */
  reset(): void {
    clearTimeout(this.timer);
    this.tag.value = this.chosenTag = '';
    this.tag.hidden = true;
  }

  render(title: string, seesTags: boolean, words: ListWords): void {
    setText(this.title, title);
    if (seesTags) this.tag.hidden = false;
    this.search.ariaLabel = this.search.placeholder = words.say('searchRuns');
    this.tag.ariaLabel = this.tag.placeholder = words.say('tagFilter');
    this.status.ariaLabel = words.say('statusFilter');
    for (const [name, option] of this.options) setText(option, words.say(name));
  }

  private apply(): void {
    clearTimeout(this.timer);
    this.changed();
  }
}
