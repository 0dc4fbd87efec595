import { isRecord } from '../../../src/core/for-sinks.js';
import { FORMAT, type RunRecord } from './record.js';
import { FormatError } from './store.js';

/** `foreign` is the error's message for what is no record at all. */
export function readRecord(id: string, json: string, foreign: string): RunRecord {
  const record = parseOrSkip(json);
  if (isRecord(record) && record.v === FORMAT) return record as unknown as RunRecord;
  if (isRecord(record) && typeof record.v === 'number' && record.v > FORMAT) {
    throw new FormatError(
      `Run ${id} is stored in format version ${record.v}, and this release reads version ${FORMAT}; upgrade scopebus`,
    );
  }
  throw new FormatError(foreign);
}

export function parseOrSkip(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
