// Bytes that many lines share, kept as doubles so that they can be written eight at a time. A double keeps any
// bits but those of a NaN, whose last byte is 0x7f or 0xff. Our JSON has neither: it is UTF-8, with DEL escaped.
// Only keys and texts of messages are kept here. Redaction hides values, and no value is.
import { MAX_BYTES_PER_UNIT, writeText } from './json-text.js';

const MAX_PIECES = 2048;
const MAX_LENGTH = 64;
/** A full table is emptied after this many strings that it lacks, so that it follows what the app logs now. */
const MAX_MISSES = 200_000;
/** Every piece has at least the two words that a writer takes without asking. */
export const LEAST_BYTES = 16;

export interface Piece {
  readonly words: readonly number[];
  readonly length: number;
  /** The string that it stands for. */
  readonly name: string;
  /** For a key, the one that came after it last time. A call site has its keys in one order, so this spares most look-ups. */
  next: Piece | undefined;
}

const draft = Buffer.alloc(MAX_BYTES_PER_UNIT * MAX_LENGTH + 2 * LEAST_BYTES);

/** `name` is escaped, and what stands around it is not. */
export function makePiece(before: string, name = '', after = ''): Piece {
  const end = writeText(draft, draft.write(before), name);
  const length = end + draft.write(after, end);
  draft.fill(' ', length, length + LEAST_BYTES);
  const words: number[] = [];
  for (let at = 0; at < Math.max(length, LEAST_BYTES); at += 8) words.push(draft.readDoubleLE(at));
  return { words, length, name, next: undefined };
}

/** `,"name":`, which starts a field. */
export function makeLabel(name: string): Piece {
  return makePiece(',"', name, '":');
}

class Table {
  private readonly pieces = new Map<string, Piece>();
  private readonly make: (name: string) => Piece | undefined;
  private misses = 0;

  constructor(make: Table['make']) {
    this.make = make;
  }

  get(name: string): Piece | undefined {
    return name.length > MAX_LENGTH ? undefined : (this.pieces.get(name) ?? this.add(name));
  }

  private add(given: string): Piece | undefined {
    if (this.pieces.size === MAX_PIECES) {
      if (++this.misses < MAX_MISSES) return undefined;
      for (const old of this.pieces.values()) old.next = undefined;
      this.pieces.clear();
      this.misses = 0;
    }
    // As a key, V8 gives it storage of its own. A slice would keep its whole source alive.
    const holder: Record<string, number> = Object.create(null);
    holder[given] = 0;
    const [name = given] = Object.keys(holder);
    const piece = this.make(name);
    if (piece) this.pieces.set(name, piece);
    return piece;
  }
}

/** An object puts indexes first, and a name that marks a cut may stand in it twice. */
export function mayMove(name: string): boolean {
  return /^\d|…/.test(name);
}

export const labels: Pick<Table, 'get'> = new Table((name) => (mayMove(name) ? undefined : makeLabel(name)));
export const phrases: Pick<Table, 'get'> = new Table((text) => makePiece('"', text, '"'));
