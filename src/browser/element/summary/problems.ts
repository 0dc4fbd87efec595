import type { RunMessage } from '../../../protocol/reducer.js';
import type { WatchSnapshot } from '../../watch.js';
import { Log } from '../run/log.js';
import { logText } from '../run/message.js';
import { KINDS, Sieve } from '../run/sieve.js';
import { downloadText } from '../shared/copy.js';
import { make, makeButton, setRows, setText } from '../shared/dom.js';
import type { Words } from '../shared/words.js';
import { type Group, Grouping, isProblem } from './grouping.js';

type Download = (messages: readonly RunMessage[], code?: string) => void;

/** One group: a count and an example, which opens into the list. */
class Row {
  private readonly count = make('b', { class: 'amount' });
  private readonly example = make('span', { class: 'example', dir: 'auto' });
  private readonly box = make('details', {}, make('summary', { class: 'opener' }, this.count, this.example));
  private readonly download = makeButton({ part: 'download' });
  private readonly errors = new Sieve(KINDS.errors);
  private readonly group: Group;
  private log: Log | undefined;
  readonly root: HTMLElement = make('li', { part: 'problem' }, this.box);

  constructor(group: Group, redraw: () => void, download: Download) {
    this.group = group;
    this.box.ontoggle = redraw;
    this.download.onclick = () => download(group.messages, group.others ? undefined : group.messages[0]?.code);
  }

  /** Returns whether the group has an error. */
  render(words: Words): boolean {
    const { messages, others } = this.group;
    const errors = this.errors.sift(messages);
    const counts = { errors: errors.length, warnings: messages.length - errors.length };
    const count = (['errors', 'warnings'] as const)
      .filter((kind) => counts[kind] > 0)
      .map((kind) => words.say(kind, { count: counts[kind] }))
      .join(' · ');
    // Of several failures, the last is the one that ended the job.
    const failure = errors.findLast(({ code }) => code === 'scope.failed');
    const text = [(failure ?? errors[0] ?? messages[0])?.text, failure?.error?.message].filter(Boolean).join(': ');
    this.root.dataset.state = errors[0] ? 'errored' : 'warned';
    setText(this.count, count);
    setText(this.example, others ? words.say('otherProblems', { text }) : text);
    if (this.box.open) {
      if (!this.log) {
        this.log = new Log(words, 'oldest');
        this.box.append(this.log.viewport, this.download);
      }
      setText(this.download, words.say('downloadGroup'));
      this.log.render(messages, words, false);
    }
    return errors.length > 0;
  }
}

/** The warnings and errors of a run. Groups with an error come first, and otherwise a row keeps its place. */
export class ProblemList {
  private readonly title = make('b');
  private readonly download = makeButton({ part: 'download' });
  private readonly head = make('div', { class: 'caption' }, this.title, this.download);
  private readonly list = make('ul');
  private readonly missed = make('p', { class: 'missed', part: 'missed' });
  private readonly grouping = new Grouping();
  private readonly redraw: () => void;
  private rows = new Map<Group, Row>();
  readonly root: HTMLElement = make('div', { class: 'problems', part: 'problems' }, this.head, this.list, this.missed);

  constructor(redraw: () => void) {
    this.redraw = redraw;
  }

  render({ messages, missed }: WatchSnapshot, words: Words): void {
    this.rows = new Map(
      this.grouping
        .read(messages)
        .map((group) => [group, this.rows.get(group) ?? new Row(group, this.redraw, this.save)]),
    );
    const errors: HTMLElement[] = [];
    const warnings: HTMLElement[] = [];
    for (const row of this.rows.values()) (row.render(words) ? errors : warnings).push(row.root);
    // A row that gets its first error moves up, which would throw a keyboard user's focus away.
    const focused = this.list.querySelector<HTMLElement>(':focus');
    setRows(this.list, [...errors, ...warnings]);
    focused?.focus({ preventScroll: true });
    this.head.hidden = this.list.hidden = this.rows.size === 0;
    this.root.hidden = this.rows.size + missed === 0;
    this.list.ariaLabel = words.say('problems');
    this.download.onclick = () => this.save(messages.filter(isProblem));
    setText(this.title, words.say('problems'));
    setText(this.download, words.say('downloadProblems'));
    setText(this.missed, missed > 0 ? words.say('missedProblems', { count: missed }) : '');
  }

  /** The file says if messages were missed, so that nobody takes a part for the whole. */
  private readonly save: Download = (messages, code) => {
    const note = this.missed.textContent;
    const name = [this.title.textContent, code?.slice(0, 64)].filter(Boolean).join(' ');
    downloadText((note ? `# ${note}\n` : '') + logText(messages), `${name}.txt`);
  };
}
