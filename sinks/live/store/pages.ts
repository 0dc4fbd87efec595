import { EMPTY_RUN, type RunSnapshot, reduce } from '../../../src/protocol/reducer.js';
import { type Cursor, hasEnded, type SnapshotFrame, type WireMessage } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import { openFrame, publicFields } from './frames.js';
import type { RunRecord } from './record.js';
import { agreedPosition } from './recovery.js';
import { CLOSING, SEPARATOR, type Store } from './store.js';

/** About how much history goes into one frame. */
const PAGE_BYTES = 256 * 1024;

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
  const known = agreedPosition(record, cursor);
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
  const { scopes, resultGone } = record;
  const opening = openFrame({
    type: 'snapshot',
    ...publicFields(record, status),
    ...greeting,
    from,
    scopes,
    resultGone,
  });
  return { frame: opening + texts.join(SEPARATOR) + CLOSING, position, missed: from - known, more };
}

/** Drops the first messages of a chunk's text. The new first one gets back the origin that it may have left out. */
function skipMessages(text: string, count: number): string {
  const messages = text.split(SEPARATOR);
  const read = (index: number): WireMessage => JSON.parse(messages[index] as string);
  let source = count;
  while (source > 0 && read(source).time === undefined) source--;
  const { time, scopeId, traceId } = read(source);
  return [JSON.stringify({ ...read(count), time, scopeId, traceId }), ...messages.slice(count + 1)].join(SEPARATOR);
}

/** Built from the frames that a watcher would get, so that the two cannot disagree. */
export async function readSnapshot(store: Store, id: string, record: RunRecord, limits: Limits): Promise<RunSnapshot> {
  let snapshot = EMPTY_RUN;
  for (let position = 0, more = true; more; ) {
    const page = await readPage(store, id, record, { epoch: record.epoch, position }, limits, false);
    snapshot = reduce(snapshot, JSON.parse(page.frame) as SnapshotFrame, limits.history);
    ({ position, more } = page);
  }
  return snapshot;
}
