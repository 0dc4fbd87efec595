/** Cuts text to `limit` characters and says how much is gone. It never splits a surrogate pair. */
export function truncate(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const last = text.charCodeAt(limit - 1);
  const end = last >= 0xd800 && last <= 0xdbff ? limit - 1 : limit;
  // V8 makes a slice point into its source. Joining copies, which lets a huge source be collected.
  return [text.slice(0, end), `…[truncated ${text.length - end} characters]`].join('');
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters to remove
const CONTROLS = /[\u0000-\u001f\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

export function escapeCharacter(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** Makes text safe for one line of a terminal: controls and direction overrides become visible escapes. */
export function printable(text: string): string {
  return text.replace(CONTROLS, (character) => (character === '\n' ? '\\n' : escapeCharacter(character)));
}

/** Text as `util.inspect` escapes it between its quotes. */
export function inspected(text: string): string {
  return JSON.stringify(text).slice(1, -1).replaceAll('\\"', '"').replaceAll('\\u001b', '\\x1B');
}

/** The message of whatever was thrown. */
export function reasonOf(thrown: unknown): string {
  try {
    return String((thrown as Error | undefined)?.message ?? thrown);
  } catch {
    return 'unknown error';
  }
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: a bell, a backspace, a return or an escape
const HAS_CODES = /[\x07\b\r\x1b]/;
/** A command with its parameters; a title, link or other string; any other escape; a control; a run of plain text. */
const PIECES =
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are the codes to read
  /\x1b\[([0-?]*)[ -/]*([@-~]?)|\x1b[\]PX^_][^\x07\x1b\n]*|\x1b[ -/]*[0-~]?|[\x07\b\r\n]|([^\x07\b\r\n\x1b]+)/g;
/** How many blanks the codes of a text may make, beyond one for each of its characters. */
const SPARE_BLANKS = 1000;

/**
 * The text that a terminal would show. Colours, links and titles are dropped, and what a return,
 * a backspace or an erasure has covered is gone. The screen starts empty and has no right edge.
 */
export function cleanText(text: string): string {
  if (!HAS_CODES.test(text)) return text;
  const screen = new Screen(text.length + SPARE_BLANKS);
  for (const [piece, parameters, command, plain] of text.matchAll(PIECES)) {
    if (plain) screen.write(plain);
    else if (command) screen.obey(command, parameters as string);
    else if (piece === '\n') screen.feed();
    else if (piece === '\r') screen.obey('G', '');
    else if (piece === '\b') screen.obey('D', '');
  }
  return screen.lines.map((line) => line.join('')).join('\n');
}

class Screen {
  lines: string[][] = [[]];
  private row = 0;
  private column = 0;
  private blanks: number;

  constructor(blanks: number) {
    this.blanks = blanks;
  }

  write(text: string): void {
    const line = this.lines[this.row] as string[];
    this.blank(line, line.length, this.column);
    this.column = Math.min(this.column, line.length);
    for (const character of text) line[this.column++] = character;
  }

  feed(): void {
    this.lines[++this.row] ??= [];
    this.column = 0;
  }

  obey(command: string, parameters: string): void {
    const [first = 0, second = 0] = parameters.split(';').map((part) => Number(part) || 0);
    const count = first || 1;
    const { row, column } = this;
    if (command === 'A' || command === 'F') this.move(row - count, command === 'A' ? column : 0);
    else if (command === 'B' || command === 'E') this.move(row + count, command === 'B' ? column : 0);
    else if (command === 'C' || command === 'D') this.move(row, column + (command === 'C' ? count : -count));
    else if (command === 'G') this.move(row, count - 1);
    else if (command === 'H') this.move(count - 1, second - 1);
    else if (command === 'K') this.eraseLine(first);
    else if (command === 'J' && first === 0) {
      this.eraseLine(0);
      this.lines.length = row + 1;
    } else if (command === 'J' && first === 2) {
      this.lines = [[]];
      this.move(0, 0);
    }
  }

  private move(row: number, column: number): void {
    this.row = Math.max(0, Math.min(row, this.lines.length - 1));
    this.column = Math.max(0, column);
  }

  /** Part 0 is the right of the cursor, 1 its left, and 2 both. */
  private eraseLine(part: number): void {
    const line = this.lines[this.row] as string[];
    if (part === 0) line.length = Math.min(line.length, this.column);
    else if (part === 1 && this.column + 1 < line.length) this.blank(line, 0, this.column + 1);
    else line.length = 0;
  }

  private blank(line: string[], from: number, to: number): void {
    for (let index = from; index < to && this.blanks > 0; index++, this.blanks--) line[index] = ' ';
  }
}
