import { cleanText } from '../../core/base/text.js';
import { hideInAddresses } from '../../core/message/credentials.js';

/** What is kept of a line. With the mark of a cut, it still fits a message's text. */
const MAX_LINE = 8000;
/** A line break, or a return to the start of the line. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: an escape moves the cursor
const BREAKS = /(\n|\r|\x1b\[[01]?G)/;

/** Divides one stream's text into lines, and follows a line that is redrawn. */
export class OutputLines {
  private readonly onLine: (text: string) => void;
  private drawing = '';
  private cut = 0;
  /** The last state of this line that had any text, if the cursor has gone back since. */
  private drawn: string | undefined;

  constructor(onLine: (text: string) => void) {
    this.onLine = onLine;
  }

  /** What the unfinished line shows, if it is being redrawn. */
  get redrawn(): string | undefined {
    return this.drawn === undefined ? undefined : this.state() || undefined;
  }

  add(text: string): void {
    for (const [index, piece] of text.split(BREAKS).entries()) {
      if (index % 2 === 0) this.draw(piece);
      else if (piece === '\n') this.endLine();
      else this.startOver(this.state());
    }
  }

  endLine(): void {
    const line = this.state();
    this.startOver(undefined);
    if (line !== '') this.onLine(line);
  }

  private draw(text: string): void {
    const room = MAX_LINE - this.drawing.length;
    this.drawing += text.slice(0, room);
    this.cut += Math.max(0, text.length - room);
  }

  private startOver(drawn: string | undefined): void {
    this.drawn = drawn;
    this.drawing = '';
    this.cut = 0;
  }

  private state(): string {
    const text = hideInAddresses(cleanText(this.drawing)).trimEnd();
    if (this.cut > 0) return `${text.replace(/[\ud800-\udbff]$/, '')}…[truncated ${this.cut} characters]`;
    return text || (this.drawn ?? '');
  }
}
