import { isRecord } from '../../../../src/core/for-sinks.js';
import type { Listing } from '../listing.js';
import { FORMAT, type RunRecord } from '../record.js';
import { type Draft, FormatError, type Notice } from '../store.js';

export function decodeRecord(id: string, json: string): RunRecord {
  const record = parse(json);
  if (isRecord(record) && record.v === FORMAT) return record as unknown as RunRecord;
  if (isRecord(record) && typeof record.v === 'number' && record.v > FORMAT) {
    throw new FormatError(
      `Run ${id} is stored in format version ${record.v}, and this release reads version ${FORMAT}; upgrade scopebus`,
    );
  }
  throw new FormatError(`What Redis holds for run ${id} is not a run; is the key prefix shared with something else?`);
}

/** A line of JSON, then the frame, which a server passes to its watchers without parsing it. The commit script completes it. */
export function encodeDraft({ epoch, update, position, ended, opening }: Draft): string {
  return `${JSON.stringify({ v: FORMAT, epoch, update, position, ended })}\n${opening}`;
}

/** A notice that cannot be read is skipped. The next check of the run then reads the record, and reports why. */
export function decodeNotice(payload: Buffer): Notice | undefined {
  const end = payload.indexOf('\n');
  const head = parse(payload.toString('utf8', 0, end));
  return isRecord(head) && head.v === FORMAT ? ({ ...head, frame: payload.subarray(end + 1) } as Notice) : undefined;
}

export function decodeListing(payload: Buffer): Listing | undefined {
  const listing = parse(String(payload)) as Partial<Listing> | undefined;
  return Array.isArray(listing?.summary?.tags) ? (listing as Listing) : undefined;
}

function parse(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}
