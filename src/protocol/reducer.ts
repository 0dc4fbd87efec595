import type { Counters, Json, Progress } from '../core/types/index.js';
import { activityOf, addCounters, countedScopes } from './state.js';
import type {
  RunEvents,
  RunParts,
  RunProblems,
  RunScope,
  RunStatus,
  SnapshotFrame,
  UpdateFrame,
  WireMessage,
} from './wire.js';

export interface RunMessage extends WireMessage {
  readonly time: number;
  /** Its place in the run, from 1. A jump shows where messages were missed. */
  readonly position: number;
}

/** A run as a watcher knows it. */
export interface RunSnapshot<Result = Json> {
  readonly status: RunStatus;
  readonly progress: Progress | undefined;
  /** What the job is doing: the latest activity among its running scopes. */
  readonly activity?: string | undefined;
  /** What the job has counted. Undefined until it has counted something. */
  readonly counters?: Counters | undefined;
  /** Only for a run that was opened with `parts`. */
  readonly parts?: RunParts | undefined;
  /** Once the run has ended, if it had warnings or errors. It counts those that `messages` lacks too. */
  readonly problems?: RunProblems | undefined;
  /** In the order in which they first showed. */
  readonly scopes: readonly RunScope[];
  /** How many scopes did not fit in `scopes`. */
  readonly hiddenScopes: number;
  readonly messages: readonly RunMessage[];
  /** How many of the run's messages are not in `messages`. */
  readonly missed: number;
  readonly traceId: string | undefined;
  readonly cancelRequested: boolean;
  /** What the job returned, once it has succeeded, if the run exposes `result`. */
  readonly result?: Result | undefined;
  /** It had a result, which the server has given up to make room. */
  readonly resultGone?: true | undefined;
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
  const messages = joinMessages(run.messages, frame.from, readMessages(frame), maxMessages);
  const scopes = frame.type === 'snapshot' ? frame.scopes : mergeScopes(run.scopes, frame.scopes, frame.removed);
  const roots = scopes.filter((scope) => scope.parentId === undefined).reverse();
  return {
    status: frame.status,
    progress: roots.find((root) => root.progress)?.progress,
    activity: activityOf(scopes),
    counters: scopes === run.scopes ? run.counters : addCounters(frame.counted, countedScopes(scopes)),
    parts: frame.parts,
    scopes,
    hiddenScopes: frame.hiddenScopes,
    messages,
    missed: frame.from + frame.messages.length - messages.length,
    traceId: roots.find((root) => root.traceId)?.traceId,
    cancelRequested: frame.cancelRequested,
    result: frame.result,
    ...(frame.problems && { problems: frame.problems }),
    ...(frame.resultGone && { resultGone: true }),
  };
}

function readMessages({ from, messages }: RunEvents): RunMessage[] {
  let origin = messages[0] as WireMessage;
  return messages.map((message, index) => {
    if (message.time !== undefined) origin = message;
    const { time = 0, scopeId, traceId } = origin;
    const { level, text, code, data, error } = message;
    const common = { position: from + index + 1, time, scopeId, traceId, level, text };
    // Most have no more than that, and a spread is several times as slow as a literal.
    return code === undefined && data === undefined && error === undefined ? common : { ...common, ...message };
  });
}

/** Puts `added` after position `from`, and keeps the last `max`. */
export function joinMessages(
  known: readonly RunMessage[],
  from: number,
  added: readonly RunMessage[],
  max: number,
): readonly RunMessage[] {
  // After a store lost data, the server may go back over positions that it has sent before.
  let end = known.length;
  while (end > 0 && (known[end - 1] as RunMessage).position > from) end--;
  const kept = end < known.length ? known.slice(0, end) : known;
  if (added.length === 0 && end <= max) return kept;
  // Trimmed in place, since a second copy of a long history costs as much as reading the frames did.
  const joined = kept.concat(added);
  joined.splice(0, joined.length - max);
  return joined;
}

/** A known scope keeps its place and a new one goes last. */
export function mergeScopes(
  known: readonly RunScope[],
  changed: readonly RunScope[],
  removed: readonly string[] = [],
): readonly RunScope[] {
  if (changed.length + removed.length === 0) return known;
  // Most updates change a scope or two, which are found sooner than a map of all is built.
  if (changed.length <= 4 && removed.length === 0) {
    const scopes = known.slice();
    for (const scope of changed) {
      const index = scopes.findIndex(({ id }) => id === scope.id);
      scopes[index < 0 ? scopes.length : index] = scope;
    }
    return scopes;
  }
  const byId = new Map([...known, ...changed].map((scope) => [scope.id, scope]));
  for (const id of removed) byId.delete(id);
  return [...byId.values()];
}
