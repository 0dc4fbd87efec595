import { shared } from '../context/store.js';
import type { Redaction } from '../contract.js';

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
