// The inside of a JSON string as UTF-8. Each function takes the place to write at, and returns where it stopped.

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const SPACES = 0x20202020;
/** How much more room than that of its units a text needs. */
export const SPARE_BYTES = 24;
/** The most that one UTF-16 unit can take: an escape such as \u001b. */
export const MAX_BYTES_PER_UNIT = 6;

/** For ASCII: 0 if it stands as it is, and otherwise the letter of its escape. A terminal acts on DEL, which JSON allows raw. */
const ESCAPES = Uint8Array.from({ length: 0x80 }, (_, code) =>
  code === 0x7f
    ? 0x75
    : JSON.stringify(String.fromCharCode(code)).charCodeAt(2) *
      Number(code < 0x20 || code === QUOTE || code === BACKSLASH),
);

export function writeText(bytes: Buffer, start: number, text: string): number {
  const done = writePlain(bytes, start, text);
  return done === text.length ? start + done : writeRest(bytes, start + done, text, done);
}

/** Writes up to the first character that is not plain ASCII, and returns its index. It is all that most texts need. */
export function writePlain(bytes: Buffer, start: number, text: string): number {
  const { length } = text;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0x7e || code < 0x20 || code === QUOTE || code === BACKSLASH) return index;
    bytes[start + index] = code;
  }
  return length;
}

function writeRest(bytes: Buffer, start: number, text: string, from: number): number {
  let at = start;
  for (let index = from; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x80) {
      if (ESCAPES[code] === 0) bytes[at++] = code;
      else at = writeEscape(bytes, at, code);
    } else if (code >= 0xd800 && code <= 0xdbff && (text.charCodeAt(index + 1) & 0xfc00) === 0xdc00) {
      const point = text.codePointAt(index++) as number;
      bytes[at++] = 0xf0 | (point >> 18);
      bytes[at++] = 0x80 | ((point >> 12) & 0x3f);
      at = writeLastTwo(bytes, at, 0x80 | ((point >> 6) & 0x3f), point);
    } else if (code < 0xa0 || (code & 0xf800) === 0xd800 || code === 0x2028 || code === 0x2029) {
      // Controls, lone surrogates, and the separators at which an editor breaks the line.
      at = writeEscape(bytes, at, code);
    } else if (code < 0x800) at = writeLastTwo(bytes, at, 0xc0 | (code >> 6), code);
    else {
      bytes[at++] = 0xe0 | (code >> 12);
      at = writeLastTwo(bytes, at, 0x80 | ((code >> 6) & 0x3f), code);
    }
  }
  return at;
}

function writeLastTwo(bytes: Buffer, at: number, first: number, point: number): number {
  bytes[at] = first;
  bytes[at + 1] = 0x80 | (point & 0x3f);
  return at + 2;
}

function writeEscape(bytes: Buffer, at: number, code: number): number {
  const letter = code < 0x80 ? (ESCAPES[code] as number) : 0x75;
  bytes[at] = BACKSLASH;
  bytes[at + 1] = letter;
  return letter === 0x75 ? writeHex(bytes, at + 2, code) : at + 2;
}

function writeHex(bytes: Buffer, at: number, code: number): number {
  return at + bytes.write(code.toString(16).padStart(4, '0'), at, 'latin1');
}

/**
 * For stacks and queries. The runtime copies the text to the far end of its room, and it is moved up from there
 * eight bytes at a time, which is several times as fast as reading it by character.
 */
export function writeLongText(bytes: Buffer, words: DataView, start: number, text: string): number {
  const { length } = text;
  // Escapes make the writing gain on the reading, but by no more than this.
  let from = start + (MAX_BYTES_PER_UNIT - 1) * length + 8;
  if (bytes.write(text, from, length + 4) !== length) return writeText(bytes, start, text);
  const end = from + length;
  // Spaces need no escape, so whole words can be read up to the end.
  words.setInt32(end, SPACES);
  words.setInt32(end + 4, SPACES);
  let at = start;
  while (from < end) {
    const first = words.getInt32(from, true);
    const second = words.getInt32(from + 4, true);
    words.setInt32(at, first, true);
    words.setInt32(at + 4, second, true);
    const early = escapesIn(first);
    const marks = early || escapesIn(second);
    if (marks === 0) {
      from += 8;
      at += 8;
      continue;
    }
    const plain = ((31 - Math.clz32(marks & -marks)) >> 3) + (early === 0 ? 4 : 0);
    at = writeEscape(bytes, at + plain, bytes[from + plain] as number);
    from += plain + 1;
  }
  return at - (from - end);
}

/**
 * Sets the top bit of the first byte that is below a space, a quote, a backslash or DEL, and of none before it.
 * All bytes are ASCII.
 */
function escapesIn(word: number): number {
  return (
    ((word - SPACES) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101) | (word + 0x01010101)) &
    0x80808080
  );
}
