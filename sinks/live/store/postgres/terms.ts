// How users' text becomes the keys of indexes.
import { createHash } from 'node:crypto';
import { RANK } from '../../../../src/core/for-sinks.js';
import type { WireMessage } from '../../../../src/protocol/wire.js';
import { partsOf, termsOf, wordsOf } from '../search.js';
import { SEPARATOR } from '../store.js';

/** A run's index takes the words of any message up to the first number, and of warnings and errors up to the second. */
export const MAX_PLAIN_WORDS = 1000;
export const MAX_WORDS = 2000;
/** It takes the parts of words until it has so many terms in all, and those of warnings and errors up to twice that. */
export const MAX_PLAIN_TERMS = 5000;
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

/** The words of a chunk's texts for which a run that has `indexed` words may have room, and their parts. */
export function wordsOfMessages(
  chunk: string,
  indexed: number,
): Record<'plain' | 'alarms' | 'plainParts' | 'alarmParts', string[]> {
  const plain = { words: new Set<string>(), parts: new Set<string>(), most: MAX_PLAIN_WORDS };
  const alarms = { words: new Set<string>(), parts: new Set<string>(), most: MAX_WORDS };
  const wanted = indexed < MAX_PLAIN_WORDS || (indexed < MAX_WORDS && ALARMS.some((start) => chunk.includes(start)));
  for (const json of wanted && chunk ? chunk.split(SEPARATOR) : []) {
    const { words, parts, most } = ALARMS.some((start) => json.startsWith(start)) ? alarms : plain;
    if (indexed >= most || words.size >= most) continue;
    const text = (JSON.parse(json) as WireMessage).text.slice(0, MAX_CHARACTERS);
    for (const word of wordsOf(text)) words.add(word);
    if (parts.size >= MAX_PLAIN_TERMS) continue;
    for (const part of partsOf(text)) if (!words.has(part) && parts.size < MAX_PLAIN_TERMS) parts.add(part);
  }
  return {
    plain: [...plain.words],
    alarms: [...alarms.words],
    plainParts: [...plain.parts],
    alarmParts: [...alarms.parts],
  };
}
