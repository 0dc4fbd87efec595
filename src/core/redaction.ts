import { shared } from './store.js';

export interface Redaction {
  /** In lower case. */
  readonly keys: ReadonlySet<string>;
  /** A bit for the length of each, modulo 32. It rules most keys out without the cost of lowering their case. */
  readonly lengths: number;
}

export function makeRedaction(names: readonly string[]): Redaction {
  const keys = names.map((name) => name.toLowerCase());
  // İ is the one letter that gets longer in lower case, by a combining dot.
  const lengths = keys.reduce((bits, key) => bits | (key.includes('\u0307') ? -1 : 1 << key.length), 0);
  return { keys: new Set(keys), lengths };
}

export function isRedacted(key: string): boolean {
  const { redact } = shared;
  return redact !== undefined && (redact.lengths & (1 << key.length)) !== 0 && redact.keys.has(key.toLowerCase());
}
