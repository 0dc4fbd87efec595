import type { RunMessage } from '../../../protocol/reducer.js';
import type { WatchSnapshot } from '../../watch.js';
import { copyText, downloadText, Flash } from '../shared/copy.js';
import { make, makeButton, setText } from '../shared/dom.js';
import type { Words } from '../shared/words.js';
import { type Filter, THRESHOLDS } from './filter.js';
import { Log } from './log.js';
import { logText } from './message.js';

/** The log, with the controls that narrow and export it. */
export class Messages {
  readonly root: HTMLElement;
  private readonly search = make('input', { type: 'search', part: 'search' });
  private readonly options = THRESHOLDS.map((value) => [value, make('option', { value })] as const);
  private readonly level = make('select', { part: 'filter' }, ...this.options.map(([, option]) => option));
  private readonly count = make('span', { class: 'count', part: 'count' });
  private readonly missed = make('span', { class: 'missed', part: 'missed' });
  private readonly step = makeButton({ class: 'chosen', part: 'chosen-step' });
  private readonly download = makeButton({ part: 'download' });
  private readonly copy = new Flash('copy', 'copy', async () =>
    (await copyText(this.text())) ? 'copied' : 'copyFailed',
  );
  private readonly log: Log;
  private readonly filter: Filter;
  private drawn: Filter['choice'] | undefined;
  private shown: readonly RunMessage[] = [];
  private fileName = '';

  constructor(filter: Filter, words: Words) {
    this.filter = filter;
    this.log = new Log(words);
    const actions = make('span', { class: 'actions' }, this.copy.root, this.download);
    this.root = make(
      'div',
      { class: 'messages', part: 'messages' },
      make('div', { class: 'tools' }, this.search, this.level),
      make('div', { class: 'tools' }, this.count, this.missed, this.step, actions),
      this.log.viewport,
      this.log.latest,
    );
    this.search.oninput = () => filter.set({ text: this.search.value });
    this.level.onchange = () => filter.set({ level: this.level.value, only: undefined });
    this.download.onclick = () => downloadText(this.text(), this.fileName);
    this.step.onclick = () => {
      this.log.viewport.focus();
      filter.set({ step: undefined });
    };
  }

  render({ messages, missed, scopes, traceId }: WatchSnapshot, words: Words): void {
    const { choice } = this.filter;
    const afresh = choice !== this.drawn;
    this.drawn = choice;
    this.shown = this.filter.apply(messages, scopes);
    this.fileName = traceId ? `run-${traceId}.log` : 'run.log';
    this.root.hidden = messages.length + missed === 0;
    if (afresh) {
      if (this.search.value !== choice.text) this.search.value = choice.text;
      this.level.value = choice.level;
    }
    this.search.placeholder = this.search.ariaLabel = words.say('search');
    this.level.ariaLabel = words.say('filter');
    for (const [level, option] of this.options) setText(option, words.say(`${level}Filter`));
    const counts = { count: messages.length, shown: this.shown.length };
    setText(this.count, words.say(counts.shown < counts.count ? 'matches' : 'messages', counts));
    setText(this.missed, missed > 0 ? words.say('missed', { count: missed }) : '');
    const name = choice.step?.name ?? '';
    this.step.hidden = !choice.step;
    this.step.ariaLabel = words.say('clearStep', { name });
    setText(this.step, `✕ ${name}`);
    setText(this.download, words.say('download'));
    this.copy.render(words);
    this.log.render(this.shown, words, afresh);
  }

  /** It begins with the counts when messages are left out, so that nobody takes a part for the whole. */
  private text(): string {
    const { level, text, only, step } = this.filter.choice;
    const partial = level !== 'trace' || text || only || step || this.missed.textContent;
    const counts = [this.count.textContent, this.missed.textContent].filter(Boolean).join(', ');
    return (partial ? `# ${counts}\n` : '') + logText(this.shown);
  }
}
