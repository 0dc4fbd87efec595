// How users' text becomes the keys of indexes.
import { createHash } from 'node:crypto';
import { RANK } from '../../../../src/core/for-sinks.js';
import type { WireMessage } from '../../../../src/protocol/wire.js';
import { termsOf, wordsOf } from '../search.js';
import { SEPARATOR } from '../store.js';

/** A run's index takes the words of any message up to the first number, and of warnings and errors up to the second. */
export const MAX_PLAIN_WORDS = 1000;
export const MAX_WORDS = 2000;
/** Of each message. */
const MAX_CHARACTERS = 1000;

const ALARMS = Object.entries(RANK)
  .filter(([, rank]) => rank >= RANK.warn)
  .map(([level]) => `{"level":"${level}"`);

/** Postgres refuses NUL, and UTF-8 turns all lone surrogates into one character. JSON's escapes keep them apart. */
export function asKey(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

/** A name with no word in it is found by the whole of it. No real word starts as that one does. */
export function wordsOfName(name: string | undefined): string[] {
  if (!name) return [];
  const words = [...new Set(termsOf(name))];
  return words.length > 0 ? words : [`=${createHash('sha256').update(asKey(name)).digest('hex').slice(0, 32)}`];
}

/** The words of a chunk's texts for which a run that has `indexed` words may have room. */
export function wordsOfMessages(chunk: string, indexed: number): { plain: string[]; alarms: string[] } {
  const [plain, alarms] = [new Set<string>(), new Set<string>()];
  const wanted = indexed < MAX_PLAIN_WORDS || (indexed < MAX_WORDS && ALARMS.some((start) => chunk.includes(start)));
  for (const json of wanted && chunk ? chunk.split(SEPARATOR) : []) {
    const [words, most] = ALARMS.some((start) => json.startsWith(start))
      ? [alarms, MAX_WORDS]
      : [plain, MAX_PLAIN_WORDS];
    if (indexed >= most || words.size >= most) continue;
    const { text } = JSON.parse(json) as WireMessage;
    for (const word of wordsOf(text.slice(0, MAX_CHARACTERS))) words.add(word);
  }
  return { plain: [...plain], alarms: [...alarms] };
}
