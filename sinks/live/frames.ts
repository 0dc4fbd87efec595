import { type Cursor, hasEnded, type SnapshotFrame, type UpdateFrame, VERSION } from '../../src/protocol/wire.js';
import { skipMessages } from './encode.js';
import type { Limits } from './limits.js';
import type { RunRecord } from './record.js';
import { type Chunk, CLOSING, type Draft, SEPARATOR, type Store } from './store.js';

/** About how much history goes into one frame. */
const PAGE_BYTES = 256 * 1024;

/** Messages are JSON from the moment of their push, and go into a frame without being parsed again. */
function openFrame(frame: Omit<SnapshotFrame, 'messages'> | Omit<UpdateFrame, 'messages'>): string {
  return `${JSON.stringify({ v: VERSION, ...frame }).slice(0, -1)},"messages":[`;
}

// Fields are picked one by one: a record also holds private state.
function publicFields({ epoch, status, cancelRequested, scopes, scopesStarted }: RunRecord) {
  return { epoch, status, cancelRequested, hiddenScopes: Math.max(0, scopesStarted - scopes.length) };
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

export interface Page {
  readonly frame: string;
  /** Where the watcher stands after this frame. */
  readonly position: number;
  /** Messages that the watcher lacks and can no longer get. */
  readonly missed: number;
  readonly more: boolean;
}

/** The run's state, with the next stretch of the messages that a watcher lacks. */
export async function readPage(
  store: Store,
  id: string,
  record: RunRecord,
  cursor: Cursor,
  limits: Limits,
  canCancel: boolean,
): Promise<Page> {
  const known = cursor.epoch === record.epoch ? cursor.position : Math.min(cursor.position, record.base);
  const after = Math.max(known, record.position - limits.history);
  const chunks = after < record.position ? await store.history(id, after, PAGE_BYTES) : [];
  // The run may have moved on since the record was read. What is newer waits for the next page.
  const stretch = chunks.filter((chunk) => chunk.to <= record.position);
  const gap = stretch.findIndex((chunk, index) => index > 0 && chunk.from !== stretch[index - 1]?.to);
  if (gap !== -1) stretch.length = gap;

  const [first] = stretch;
  const position = stretch.at(-1)?.to ?? Math.max(known, record.position);
  const from = first ? Math.max(first.from, after) : position;
  const texts = stretch.map((chunk) => chunk.text);
  if (first && from > first.from) texts[0] = skipMessages(first.text, from - first.from);
  const more = position < record.position;
  // A watcher stops at the outcome, so the outcome comes with the last page.
  const status = more && hasEnded(record.status) ? 'running' : record.status;
  const greeting = { canCancel, heartbeat: limits.heartbeat, time: Date.now() };
  const { scopes } = record;
  const opening = openFrame({ type: 'snapshot', ...publicFields(record), status, ...greeting, from, scopes });
  return { frame: opening + texts.join(SEPARATOR) + CLOSING, position, missed: from - known, more };
}
