import type { Progress } from '../core/types.js';
import type { RunScope, RunStatus, SnapshotFrame, UpdateFrame, WireMessage } from './wire.js';

export interface RunMessage extends WireMessage {
  /** Its place in the run, from 1. A jump shows where messages were missed. */
  readonly position: number;
}

/** A run as a watcher knows it. */
export interface RunSnapshot {
  readonly status: RunStatus;
  readonly progress: Progress | undefined;
  /** In the order in which they first showed. */
  readonly scopes: readonly RunScope[];
  /** How many scopes did not fit in `scopes`. */
  readonly hiddenScopes: number;
  readonly messages: readonly RunMessage[];
  /** How many of the run's messages are not in `messages`. */
  readonly missed: number;
  readonly traceId: string | undefined;
  readonly cancelRequested: boolean;
}

export const EMPTY_RUN: RunSnapshot = {
  status: 'pending',
  progress: undefined,
  scopes: [],
  hiddenScopes: 0,
  messages: [],
  missed: 0,
  traceId: undefined,
  cancelRequested: false,
};

/** Applies a frame. It changes nothing it is given, and keeps the identity of a list that is unchanged. */
export function reduce(run: RunSnapshot, frame: SnapshotFrame | UpdateFrame, maxMessages: number): RunSnapshot {
  const messages = mergeMessages(run.messages, frame, maxMessages);
  const scopes = frame.type === 'snapshot' ? frame.scopes : mergeScopes(run.scopes, frame.scopes, frame.removed);
  const roots = scopes.filter((scope) => scope.parentId === undefined).reverse();
  return {
    status: frame.status,
    progress: roots.find((root) => root.progress)?.progress,
    scopes,
    hiddenScopes: frame.hiddenScopes,
    messages,
    missed: frame.from + frame.messages.length - messages.length,
    traceId: roots.find((root) => root.traceId)?.traceId,
    cancelRequested: frame.cancelRequested,
  };
}

function mergeMessages(
  known: readonly RunMessage[],
  { from, messages }: SnapshotFrame | UpdateFrame,
  max: number,
): readonly RunMessage[] {
  // After a store lost data, the server may go back over positions that it has sent before.
  let end = known.length;
  while (end > 0 && (known[end - 1] as RunMessage).position > from) end--;
  const kept = end < known.length ? known.slice(0, end) : known;
  if (messages.length === 0) return kept;
  const all = kept.concat(messages.map((message, index) => ({ ...message, position: from + index + 1 })));
  return all.length > max ? all.slice(-max) : all;
}

/** A known scope keeps its place and a new one goes last. */
export function mergeScopes(
  known: readonly RunScope[],
  changed: readonly RunScope[],
  removed: readonly string[],
): readonly RunScope[] {
  if (changed.length + removed.length === 0) return known;
  const byId = new Map([...known, ...changed].map((scope) => [scope.id, scope]));
  for (const id of removed) byId.delete(id);
  return [...byId.values()];
}
