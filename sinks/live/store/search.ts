// What a search finds, which is the same in every store.
import type { RunSummary } from '../../../src/protocol/feed.js';

/** A search finds a text that has, for each of these, a term that starts with the one or the other. */
export type Sought = readonly [word: string, part: string];

export interface Search {
  /** Trimmed, and never empty. */
  readonly search: string | undefined;
  /** The `soughtBy` the search. */
  readonly words: readonly Sought[];
}

/** Longer terms are cut, so that a blob in a message cannot swell an index. */
const MAX_TERM = 40;
/** Chinese and Japanese put no spaces between words, so each of their characters counts as one. */
const WORD =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]|(?:(?![\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}])[\p{L}\p{N}\p{M}])+/gu;

const SIGN = String.raw`[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}ー]`;
/** A letter of an alphabet whose words run together. Dictionaries would split them differently in each version of Node. */
const JOINED = String.raw`(?=\p{L})[\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}\p{sc=Hangul}\p{sc=Tai_Le}\p{sc=New_Tai_Lue}\p{sc=Tai_Tham}\p{sc=Tai_Viet}\p{sc=Javanese}\p{sc=Balinese}\p{sc=Yi}]`;
const STRETCH = new RegExp(
  String.raw`((?:${JOINED}\p{M}*)+)|${SIGN}|(?:(?!${SIGN}|${JOINED})[\p{L}\p{N}\p{M}])+`,
  'gu',
);
const LETTER = /\P{M}\p{M}*/gu;
/** Such a stretch is found by each so many letters in a row. */
const SPAN = 3;
/** Soft hyphens and joiners, and the spaces of no width that some writers put between joined words. */
const UNSEEN = new RegExp(String.raw`\u00ad|\u200c|\u200d|\u2060|\u200b(?=${JOINED})`, 'gu');
/** The capitals at which `sendHTTPMail` goes on with another word. */
const HUMP = /(?<=[\p{Ll}\p{N}\p{Lo}]\p{M}{0,3})\p{Lu}|(?<=\p{Lu})\p{Lu}(?=\p{Ll})/gu;
const MAY_HAVE_PARTS = /[^\0-\x7f]|[a-z\d][A-Z]|[A-Z]{2}[a-z]/;

function cut(term: string): string {
  return term.length > MAX_TERM ? [...term.slice(0, 2 * MAX_TERM)].slice(0, MAX_TERM).join('') : term;
}

/**
 * Runs of letters and digits, in lower case. They hold no quote, wildcard, NUL or lone surrogate. Every release stores
 * and seeks these in Postgres, so they must never change.
 */
export function wordsOf(text: string): string[] {
  return (text.normalize('NFKC').toLowerCase().match(WORD) ?? []).map(cut);
}

/** One spelling for all cases. By way of capitals, ß meets ss and ı meets i. Greek capitals are written without accents. */
function fold(text: string): string {
  return text
    .toLowerCase()
    .toUpperCase()
    .toLowerCase()
    .normalize('NFD')
    .replace(/(?<=i)\u0307|(?<=\p{sc=Greek})\p{M}+/gu, '')
    .replaceAll('ς', 'σ')
    .normalize('NFC');
}

/** The spans that start at each letter. The last ones are short. */
function spansOf(stretch: string): string[] {
  const letters = stretch.match(LETTER) ?? [];
  return letters.map((_, at) => cut(letters.slice(at, at + SPAN).join('')));
}

/** What finds a text besides its `wordsOf`: their other cases, and the words inside them. Some may be among those. */
export function partsOf(text: string): string[] {
  if (!MAY_HAVE_PARTS.test(text)) return [];
  return [...text.normalize('NFKC').replace(UNSEEN, '').matchAll(STRETCH)].flatMap(([stretch, joined]) => {
    if (joined) return spansOf(joined);
    const starts = [0, ...Array.from(stretch.matchAll(HUMP), ({ index }) => index)];
    return starts.map((start) => cut(fold(cut(stretch.slice(start)))));
  });
}

export function termsOf(text: string): string[] {
  return [...wordsOf(text), ...partsOf(text)];
}

/** A word is found as it is, which is all that an earlier release has indexed, or else by all of its parts. */
export function soughtBy(search: string): Sought[] {
  return [...new Set(wordsOf(search))].flatMap((word) => {
    const parts = [...word.matchAll(STRETCH)].flatMap(([stretch, joined]) => {
      if (!joined) return [cut(fold(stretch))];
      const spans = spansOf(joined);
      return spans.slice(0, Math.max(1, spans.length - SPAN + 1));
    });
    return [...new Set(parts)].map((part): Sought => [word, part]);
  });
}

/** It never looks at tags, which a feed's reader may not know. */
export function fitsSearch({ id, traceId, name = '' }: RunSummary, { search, words }: Search): boolean {
  if (search === undefined || [id, traceId].includes(search.toLowerCase()) || name === search) return true;
  const own = termsOf(name);
  return (
    words.length > 0 &&
    words.every(([word, part]) => own.some((term) => term.startsWith(word) || term.startsWith(part)))
  );
}
