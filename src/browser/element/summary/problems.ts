import type { RunMessage } from '../../../protocol/reducer.js';
import { hasEnded } from '../../../protocol/wire.js';
import type { WatchSnapshot } from '../../watch.js';
import { Log } from '../run/log.js';
import { logText } from '../run/message.js';
import { KINDS, Sieve } from '../run/sieve.js';
import { downloadText } from '../shared/copy.js';
import { make, makeButton, setRows, setText } from '../shared/dom.js';
import type { Words } from '../shared/words.js';
import { type Group, Grouping, isProblem } from './grouping.js';

function exampleOf({ messages, others }: Group, errors: readonly RunMessage[], words: Words): string {
  // Of several failures, the last is the one that ended the job.
  const failure = errors.findLast(({ code }) => code === 'scope.failed');
  const message = failure ?? errors[0] ?? (messages[0] as RunMessage);
  const text = [words.text(message), failure?.error?.message].filter(Boolean).join(': ');
  if (others) return words.say('otherProblems', { text });
  // Without a word, "2,031 warnings" beside "Row 6 is a duplicate" reads as if that row had them all.
  if (failure || [messages[0], messages.at(-1)].every((other) => other?.text === message.text)) return text;
  const name = words.codeName(message.code);
  return name ? words.say('namedProblems', { name, text }) : words.say('example', { text });
}

/** The file says what it lacks, so that nobody takes a part for the whole. */
function save({ status, missed }: WatchSnapshot, words: Words, messages: readonly RunMessage[], code?: string): void {
  const notes = [
    missed > 0 && words.say('missedProblems', { count: missed }),
    !hasEnded(status) && words.say('partialProblems'),
  ];
  const lines = logText(messages, (message) =>
    words.say(KINDS.errors(message) ? 'errorLine' : 'warningLine', { text: words.text(message) }),
  );
  const name = words.codeName(code) ?? [words.say('problems'), code?.slice(0, 64)].filter(Boolean).join(' ');
  downloadText(notes.map((note) => (note ? `# ${note}\n` : '')).join('') + lines, `${name}.txt`);
}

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

  constructor(group: Group, redraw: () => void) {
    this.group = group;
    this.box.ontoggle = redraw;
  }

  /** Returns whether the group has an error. */
  render(run: WatchSnapshot, words: Words): boolean {
    const { messages, others } = this.group;
    const errors = this.errors.sift(messages);
    const counts = { errors: errors.length, warnings: messages.length - errors.length };
    const count = (['errors', 'warnings'] as const)
      .filter((kind) => counts[kind] > 0)
      .map((kind) => words.say(kind, { count: counts[kind] }))
      .join(' · ');
    this.root.dataset.state = errors[0] ? 'errored' : 'warned';
    setText(this.count, count);
    setText(this.example, exampleOf(this.group, errors, words));
    if (this.box.open) {
      if (!this.log) {
        this.log = new Log(words, 'oldest');
        this.box.append(this.log.viewport, this.download);
      }
      this.download.onclick = () => save(run, words, messages, others ? undefined : messages[0]?.code);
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

  render(run: WatchSnapshot, words: Words): void {
    const { messages, missed } = run;
    this.rows = new Map(
      this.grouping.read(messages).map((group) => [group, this.rows.get(group) ?? new Row(group, this.redraw)]),
    );
    const errors: HTMLElement[] = [];
    const warnings: HTMLElement[] = [];
    for (const row of this.rows.values()) (row.render(run, words) ? errors : warnings).push(row.root);
    // A row that gets its first error moves up, which would throw a keyboard user's focus away.
    const focused = this.list.querySelector<HTMLElement>(':focus');
    setRows(this.list, [...errors, ...warnings]);
    focused?.focus({ preventScroll: true });
    this.head.hidden = this.list.hidden = this.rows.size === 0;
    this.root.hidden = this.rows.size + missed === 0;
    this.list.ariaLabel = words.say('problems');
    this.download.onclick = () => save(run, words, messages.filter(isProblem));
    setText(this.title, words.say('problems'));
    setText(this.download, words.say('downloadProblems'));
    setText(this.missed, missed > 0 ? words.say('missedProblems', { count: missed }) : '');
  }
}
