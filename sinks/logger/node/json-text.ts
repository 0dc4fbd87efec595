// The inside of a JSON string as UTF-8. Each function takes the place to write at, and returns where it stopped.

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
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
  let at = start;
  for (let index = 0; index < text.length; index++) {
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
  return letter === 0x75 ? at + 2 + bytes.write(code.toString(16).padStart(4, '0'), at + 2, 'latin1') : at + 2;
}

/**
 * For stacks and queries. The runtime copies the text to the far end of its room, and it is moved up from there
 * four bytes at a time, which is several times as fast as reading it by character.
 */
export function writeLongText(bytes: Buffer, words: DataView, start: number, text: string): number {
  const { length } = text;
  // Escapes make the writing gain on the reading, but by no more than this.
  let from = start + (MAX_BYTES_PER_UNIT - 1) * length;
  if (bytes.write(text, from, length + 4) !== length) return writeText(bytes, start, text);
  const end = from + length;
  let at = start;
  while (from < end) {
    for (; from + 4 <= end; from += 4, at += 4) {
      const word = words.getInt32(from);
      if (needsEscape(word)) break;
      words.setInt32(at, word);
    }
    for (const stop = Math.min(from + 4, end); from < stop; from++) {
      const code = bytes[from] as number;
      if (ESCAPES[code] === 0) bytes[at++] = code;
      else at = writeEscape(bytes, at, code);
    }
  }
  return at;
}

/** Each term sets the top bit of a byte that is below a space, a quote, a backslash or DEL. All bytes are ASCII. */
function needsEscape(word: number): boolean {
  return (
    (((word - 0x20202020) |
      ((word ^ 0x22222222) - 0x01010101) |
      ((word ^ 0x5c5c5c5c) - 0x01010101) |
      (word + 0x01010101)) &
      0x80808080) !==
    0
  );
}
