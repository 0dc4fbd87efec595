// Keeps what errors say from watchers who are not to see errors.
import type { ErrorInfo, Json } from '../../../src/core/for-sinks.js';
import { cleanText, hideInAddresses, innerErrors, inspected, isErrorInfo } from '../../../src/core/for-sinks.js';

const MASK = 'An error occurred';
/** Where the platform's errors name a machine or a file. */
const PLACES = ['address', 'host', 'hostname', 'path', 'dest'];
/** Long words are found by their start, since the text or the copy may have been cut. */
const START = 24;
/** Anything shorter counts only where it is not part of a longer word. */
const SHORT = 8;
const CUT = /…\[truncated \d+ characters\]$/;
const LETTER = /[\p{Script=Latin}\d]/u;

/** A return in a text with no escape codes is likelier a line break in someone's data than a redraw, and must cover nothing. */
export function shownText(text: string): string {
  const breaks = text.includes('\r') && !text.includes('\x1b');
  return cleanText(breaks ? text.replace(/(?<=[^\n])\r(?=[^\r\n])/g, '\n') : text);
}

/** Adds the errors at any depth of `value` to `found`, which is made only if there is one. */
export function errorsIn(value: Json | undefined, found?: ErrorInfo[]): ErrorInfo[] | undefined {
  if (typeof value !== 'object' || value === null) return found;
  let all = found;
  if (isErrorInfo(value)) {
    all ??= [];
    all.push(value);
  }
  for (const key in value) if (Object.hasOwn(value, key)) all = errorsIn((value as Record<string, Json>)[key], all);
  return all;
}

/** A replacer for `JSON.stringify`. */
export function withoutErrors(_key: string, value: Json): Json {
  return isErrorInfo(value) ? { name: 'Error', message: MASK } : value;
}

export function maskText(source: string, errors: readonly ErrorInfo[]): string {
  // The errors were copied with their addresses cleaned, and the text has to match them.
  const text = hideInAddresses(source);
  const hidden = new Uint8Array(text.length);
  for (const words of wordsOf(errors)) markWords(text, words, hidden);
  if (!hidden.includes(1)) return text;
  let result = '';
  let from = 0;
  for (let start = hidden.indexOf(1); start >= 0; start = hidden.indexOf(1, from)) {
    const between = text.slice(from, start);
    if (from === 0 || between.trim() !== '') result += between + MASK;
    const end = hidden.indexOf(0, start);
    from = end < 0 ? text.length : end;
  }
  return result + text.slice(from).replace(CUT, '');
}

function wordsOf(errors: readonly ErrorInfo[]): Set<string> {
  const words = new Set<string>();
  for (const error of new Set(errors.flatMap((outer) => [outer, ...innerErrors(outer)]))) {
    for (const key of ['message', 'stack', ...PLACES]) {
      const field = error[key];
      if (typeof field !== 'string') continue;
      const raw = field.replace(CUT, '');
      // The text has lost its terminal codes, unless they had been escaped.
      const whole = hideInAddresses(cleanText(raw));
      words.add(whole).add(hideInAddresses(shownText(raw)));
      words.add(JSON.stringify(raw).slice(1, -1)).add(inspected(raw));
      // After other words, a return in the error covers those and not the error's own start.
      const parts = raw.includes('\r') ? raw.split('\r').map(cleanText) : [];
      for (const line of [whole, ...parts].flatMap((part) => part.split('\n')))
        if (line.trim().length >= SHORT) words.add(line.trim());
      // The message as it was at first, should it have been changed or redacted since.
      if (key === 'stack') words.add(/^[^\n:]*: (.*)/.exec(whole)?.[1] ?? '');
    }
  }
  words.delete('');
  return words;
}

function markWords(text: string, words: string, hidden: Uint8Array): void {
  const opening = words.slice(0, START);
  for (let start = text.indexOf(opening); start >= 0; ) {
    let end = start + opening.length;
    while (end < text.length && text[end] === words[end - start]) end++;
    const inWord = words.length < SHORT && (LETTER.test(text[start - 1] ?? '') || LETTER.test(text[end] ?? ''));
    if (!inWord) hidden.fill(1, start, end);
    start = text.indexOf(opening, end);
  }
}
