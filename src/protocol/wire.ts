import type { Counters, ErrorInfo, Json, Level, Outcome, Progress } from '../core/types/index.js';

export type { Json };

/** The format version that every frame carries as `v`. */
export const VERSION = 1;

/** `stalled`: the process at work on a run that spans calls has gone, and another may yet take over. */
export type RunStatus = 'pending' | 'running' | 'stalled' | Outcome | 'lost';

export function hasEnded(status: RunStatus): boolean {
  return status !== 'pending' && status !== 'running' && status !== 'stalled';
}

/** How far a run in parts has got. A part that is none of the last three waits in its queue. */
export interface RunParts {
  readonly total: number;
  readonly running: number;
  readonly succeeded: number;
  readonly failed: number;
}

/** How many of a run's messages were of each kind, also those that are no longer kept. */
export interface RunProblems {
  readonly warnings: number;
  readonly errors: number;
}

export interface RunScope {
  readonly id: string;
  readonly name: string;
  /** Absent on a scope that attached the run's sink. */
  readonly parentId?: string;
  /** `unfinished`: the run ended, or its process went, while the scope was running. */
  readonly status: 'running' | Outcome | 'unfinished';
  readonly startTime: number;
  readonly duration?: number;
  readonly progress?: Progress;
  /** Only on a scope with no parent. */
  readonly traceId?: string;
  /** Only on a scope that attached the run's sink: what it and its steps have counted. */
  readonly counters?: Counters;
  /** The same on each attempt at one job. Only the counters of the last count. */
  readonly job?: string;
  /** The part that it is an attempt at. */
  readonly part?: number;
  /** The latest activity in its process, and when that was sent. One scope of each process has them. */
  readonly activity?: string;
  readonly activityAt?: number;
}

export interface WireMessage {
  readonly level: Level;
  readonly text: string;
  readonly code?: string;
  /** Where it is absent, so are `scopeId` and `traceId`: all three are those of the message before. */
  readonly time?: number;
  readonly scopeId?: string;
  readonly traceId?: string;
  readonly data?: Json;
  readonly error?: ErrorInfo;
}

export interface RunEvents {
  /** Changes when the store has restarted or lost data. Within an epoch, a position is never used twice. */
  readonly epoch: string;
  /** The position that `messages` follow. A run's first message has position 1. */
  readonly from: number;
  readonly messages: readonly WireMessage[];
  readonly scopes: readonly RunScope[];
  readonly hiddenScopes: number;
  /** The counters of scopes that are no longer among `scopes`. */
  readonly counted?: Counters;
  readonly parts?: RunParts;
  /** It comes with the end, if there were any. */
  readonly problems?: RunProblems;
  readonly status: RunStatus;
  readonly cancelRequested: boolean;
  /** What the job returned, if that is exposed. It comes with the outcome. */
  readonly result?: Json;
  /** It had a result, which the server has given up to make room. */
  readonly resultGone?: true | undefined;
}

/** Its `scopes` replace the watcher's. */
export interface SnapshotFrame extends RunEvents {
  readonly type: 'snapshot';
  readonly canCancel: boolean;
  /** The longest that the server stays silent, in milliseconds. */
  readonly heartbeat: number;
  /** The server's clock. */
  readonly time: number;
}

/** Its `scopes` are the ones that changed. */
export interface UpdateFrame extends RunEvents {
  readonly type: 'update';
  readonly removed: readonly string[];
}

export type ServerFrame =
  SnapshotFrame | UpdateFrame | { readonly type: 'heartbeat' } | { readonly type: 'refused'; readonly reason: string };

/** Where a watcher stands in a run. */
export interface Cursor {
  readonly epoch?: string | undefined;
  readonly position: number;
}

/** On a shared connection, each also has the number of its `channel`. */
export type ClientFrame =
  | ({ readonly type: 'watch'; readonly token: string; readonly run?: string | undefined } & Cursor)
  | { readonly type: 'feed'; readonly token: string; readonly query: object }
  | { readonly type: 'cancel' }
  | { readonly type: 'unwatch' };

/** The frames that let watches share a connection. */
export type SharingFrame =
  | { readonly type: 'hello'; readonly heartbeat: number }
  /** The frames that follow are this channel's. They can thus be encoded once for all watchers. */
  | { readonly type: 'select'; readonly channel: number }
  /** With no channel, it closes the connection. */
  | { readonly type: 'close'; readonly channel?: number; readonly code: number; readonly reason: string };

/** The most watches that a client puts on one connection. */
export const WATCHES_PER_CONNECTION = 1000;

/** Close reasons and their codes. From 4000 up, trying again with the same request is pointless. */
export const CLOSE = {
  'run ended': 1000,
  'server closing': 1001,
  'store unavailable': 1013,
  'too many connections': 1013,
  'too many frames': 1008,
  'no token in time': 1008,
  'bad frame': 4400,
  'invalid token': 4401,
  'token expired': 4402,
  'origin not allowed': 4403,
  'unknown run': 4404,
  'unsupported version': 4405,
} as const;

export type CloseReason = keyof typeof CLOSE;
