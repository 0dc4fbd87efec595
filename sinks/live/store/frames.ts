import {
  hasEnded,
  type RunEvents,
  type RunStatus,
  type SnapshotFrame,
  type UpdateFrame,
  VERSION,
} from '../../../src/protocol/wire.js';
import type { RunRecord } from './record.js';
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
  const { epoch, cancelRequested, scopes, scopesStarted } = record;
  const result = status === 'succeeded' && record.result !== undefined ? JSON.parse(record.result) : undefined;
  return { epoch, status, cancelRequested, hiddenScopes: Math.max(0, scopesStarted - scopes.length), result };
}

export function differsForWatchers(before: RunRecord, after: RunRecord): boolean {
  const keys = ['epoch', 'position', 'status', 'cancelRequested', 'scopes', 'scopesStarted'] as const;
  return keys.some((key) => before[key] !== after[key]);
}

export function draftNotice(before: RunRecord, after: RunRecord, chunk: Chunk | undefined): Draft {
  const known = new Set(before.scopes);
  const kept = new Set(after.scopes.map(({ id }) => id));
  const scopes = after.scopes.filter((scope) => !known.has(scope));
  const removed = before.scopes.filter(({ id }) => !kept.has(id)).map(({ id }) => id);
  const { epoch, update, position } = after;
  const opening = openFrame({ type: 'update', ...publicFields(after), from: chunk?.from ?? position, scopes, removed });
  return { epoch, update, position, ended: hasEnded(after.status), opening };
}
