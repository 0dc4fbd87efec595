// Reads the entries of a status list, as libraries shape them.
import { type Level, readLevel } from '../types/levels.js';
import { read, strayFields } from './input.js';
import { isError, isObject } from './shapes.js';

const TEXT_KEYS = ['text', 'message', 'msg'];
const LEVEL_KEYS = ['level', 'severity', 'type'];

/** What to push for an entry. `level` is for one that names none. */
export function readEntry(entry: unknown, level: Level | undefined): unknown {
  if (isError(entry)) return entry;
  if (typeof entry === 'function') return readEntry({ data: entry }, level);
  if (!isObject(entry)) return { text: String(entry), level };
  const textKey = TEXT_KEYS.find((key) => isText(read(entry, key)));
  const levelKey = LEVEL_KEYS.find((key) => readLevel(read(entry, key)));
  const [code, error, internal, data] = ['code', 'error', 'internal', 'data'].map((key) => read(entry, key));
  const text = textKey && read(entry, textKey);
  const used = [textKey ?? '', levelKey ?? '', 'code', 'error', 'internal', 'data'];
  // An object with no text, or with a toJSON that may hide some fields, stays whole.
  const whole = (text ?? code ?? error) === undefined || read(entry, 'toJSON') !== undefined;
  return {
    text,
    level: levelKey ? readLevel(read(entry, levelKey)) : (level ?? (isError(text) ? 'error' : undefined)),
    code,
    error,
    internal,
    data: data ?? (whole ? entry : strayFields(entry, used)),
  };
}

function isText(value: unknown): boolean {
  return typeof value === 'string' || isError(value);
}
