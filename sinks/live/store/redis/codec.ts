import { isRecord } from '../../../../src/core/for-sinks.js';
import { parseOrSkip, readRecord } from '../decode.js';
import type { Listing } from '../listing.js';
import { FORMAT, type RunRecord } from '../record.js';
import { scopesJson } from '../scope-json.js';
import type { Draft, Notice } from '../store.js';

/** The braces put all keys of a run in one cluster slot. */
export function runKey(prefix: string, id: string, part: 'run' | 'log' | 'updates'): string {
  return `${prefix}{${id}}:${part}`;
}

export function encodeRecord(record: RunRecord): string {
  return `${JSON.stringify({ ...record, scopes: undefined }).slice(0, -1)},"scopes":${scopesJson(record.scopes)}}`;
}

export function decodeRecord(id: string, json: string): RunRecord {
  return readRecord(
    id,
    json,
    `What Redis holds for run ${id} is not a run; is the key prefix shared with something else?`,
  );
}

/** A line of JSON, then the frame, which a server passes to its watchers without parsing it. The commit script completes it. */
export function encodeDraft({ epoch, update, position, ended, opening }: Draft): string {
  return `${JSON.stringify({ v: FORMAT, epoch, update, position, ended })}\n${opening}`;
}

/** A notice that cannot be read is skipped. The next check of the run then reads the record, and reports why. */
export function decodeNotice(payload: Buffer): Notice | undefined {
  const end = payload.indexOf('\n');
  const head = parseOrSkip(payload.toString('utf8', 0, end));
  return isRecord(head) && head.v === FORMAT ? ({ ...head, frame: payload.subarray(end + 1) } as Notice) : undefined;
}

export function decodeListing(payload: Buffer): Listing | undefined {
  const listing = parseOrSkip(String(payload)) as Partial<Listing> | undefined;
  return Array.isArray(listing?.summary?.tags) ? (listing as Listing) : undefined;
}
