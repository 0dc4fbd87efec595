import {
  hasEnded,
  type RunEvents,
  type RunProblems,
  type RunScope,
  type RunStatus,
  type SnapshotFrame,
  type UpdateFrame,
  VERSION,
} from '../../../src/protocol/wire.js';
import { partsOf } from './listing.js';
import type { RunRecord } from './record.js';
import { scopesJson } from './scope-json.js';
import type { Chunk, Draft } from './store.js';

/** Messages are JSON from the moment of their push, and go into a frame without being parsed again. */
export function openFrame(frame: Omit<SnapshotFrame, 'messages'> | Omit<UpdateFrame, 'messages'>): string {
  return `${JSON.stringify({ v: VERSION, ...frame }).slice(0, -1)},"messages":[`;
}

// Fields are picked one by one: a record also holds private state.
export function publicFields(
  record: RunRecord,
  status: RunStatus = record.status,
): Omit<RunEvents, 'from' | 'messages' | 'scopes'> {
  const { epoch, cancelRequested, scopes, scopesStarted, counted } = record;
  const result = status === 'succeeded' && record.result !== undefined ? JSON.parse(record.result) : undefined;
  return {
    epoch,
    status,
    cancelRequested,
    hiddenScopes: Math.max(0, scopesStarted - scopes.length),
    counted,
    result,
    parts: partsOf(record),
    problems: hasEnded(status) ? problemsOf(record) : undefined,
  };
}

function problemsOf({ counts: { warn = 0, error = 0, fatal = 0 } = {} }: RunRecord): RunProblems | undefined {
  return warn + error + fatal > 0 ? { warnings: warn, errors: error + fatal } : undefined;
}

export function differsForWatchers(before: RunRecord, after: RunRecord): boolean {
  return (
    before.position !== after.position ||
    before.scopes !== after.scopes ||
    before.epoch !== after.epoch ||
    before.status !== after.status ||
    before.cancelRequested !== after.cancelRequested ||
    before.scopesStarted !== after.scopesStarted
  );
}

export function draftNotice(before: RunRecord, after: RunRecord, chunk: Chunk | undefined): Draft {
  const { scopes, removed } = compareScopes(before.scopes, after.scopes);
  const { epoch, update, position } = after;
  const { status, cancelRequested, hiddenScopes, counted, result, parts, problems } = publicFields(after);
  const from = chunk?.from ?? position;
  const fields: Omit<UpdateFrame, 'messages' | 'scopes'> & { v: number } = {
    v: VERSION,
    type: 'update',
    epoch,
    status,
    cancelRequested,
    hiddenScopes,
    counted,
    parts,
    problems,
    result,
    from,
    removed,
  };
  const opening = `${JSON.stringify(fields).slice(0, -1)},"scopes":${scopesJson(scopes)},"messages":[`;
  return { epoch, update, position, ended: hasEnded(after.status), opening };
}

function compareScopes(
  before: readonly RunScope[],
  after: readonly RunScope[],
): { scopes: RunScope[]; removed: string[] } {
  // Scopes keep their places until some are trimmed, so most commits need no sets.
  if (before.every(({ id }, index) => after[index]?.id === id)) {
    return { scopes: after.filter((scope, index) => scope !== before[index]), removed: [] };
  }
  const known = new Set(before);
  const kept = new Set(after.map(({ id }) => id));
  return {
    scopes: after.filter((scope) => !known.has(scope)),
    removed: before.filter(({ id }) => !kept.has(id)).map(({ id }) => id),
  };
}
