// Describes a text by the stretches that it shares with another.

/** A shorter stretch costs more to name than to send. */
const PROBE = 24;
/** Bounds the work for texts that share little. What is left after so many searches is sent as it is. */
const MAX_SEARCHES = 256;

/** The new text is these stretches, in bytes counted from 1, of the source with `added` after it. */
export interface Patch {
  readonly added: string;
  readonly starts: number[];
  readonly lengths: number[];
}

export function patchOf(source: Buffer, target: Buffer): Patch {
  const [starts, lengths, added]: [number[], number[], Buffer[]] = [[], [], []];
  let [covered, addedAt, near] = [0, source.length, 0];
  const take = (start: number, length: number): void => {
    starts.push(start + 1);
    lengths.push(length);
    covered += length;
  };
  const addUpTo = (end: number): void => {
    const length = end - covered;
    if (length === 0) return;
    added.push(target.subarray(covered, end));
    take(addedAt, length);
    addedAt += length;
  };
  for (let at = 0, searches = 0; at + PROBE <= target.length && searches < MAX_SEARCHES; searches++) {
    const probe = target.subarray(at, at + PROBE);
    let found = source.indexOf(probe, near);
    if (found < 0) found = source.lastIndexOf(probe, near);
    if (found < 0) {
      // The steps grow with the new text. A match is followed backwards, so they skip little.
      at += 8 + ((at - covered) >> 2);
      continue;
    }
    const shift = found - at;
    let [from, to] = [at, at + PROBE];
    while (from > covered && target[from - 1] === source[from - 1 + shift]) from--;
    while (to < target.length && target[to] === source[to + shift]) to++;
    while (isInsideCharacter(target, from)) from++;
    while (isInsideCharacter(target, to)) to--;
    addUpTo(from);
    take(from + shift, to - from);
    [at, near] = [to, to + shift];
  }
  addUpTo(target.length);
  return { added: Buffer.concat(added).toString(), starts, lengths };
}

function isInsideCharacter(utf8: Buffer, at: number): boolean {
  return ((utf8[at] ?? 0) & 0xc0) === 0x80;
}
