import { checkCount, checkKeys } from '../../src/core/for-sinks.js';
import { heapShare } from './sizes.js';

/** Times are in milliseconds, and sizes in bytes. */
export interface Limits {
  /** How long a run that has not ended is kept after its last activity. */
  runTtl: number;
  /** How long an ended run is kept: 30 days in Postgres, and `runTtl` elsewhere. */
  keepFor: number;
  tokenTtl: number;
  /** Runs in the memory store. */
  runs: number;
  /** Messages kept for each run. */
  history: number;
  /** Their size, counted in characters of JSON. */
  historyBytes: number;
  /** History of all runs in the memory store. */
  totalHistoryBytes: number;
  /** Steps, results and state of all runs in the memory store. */
  totalRunBytes: number;
  /** Messages of all runs that wait for the store. */
  pendingBytes: number;
  /** Scopes in a snapshot. */
  scopes: number;
  /** The JSON of `updateState`. */
  stateBytes: number;
  /** Watches on this server, and about as many connections. */
  connections: number;
  /** Unsent output for one watcher, past which it falls behind and later catches up from history. */
  watcherBytes: number;
  /** Size and rate of what a watcher sends. */
  frameBytes: number;
  framesPerSecond: number;
  /** The time that a new connection has to send its token. */
  authTimeout: number;
  heartbeat: number;
  /** With a shared store: how long a publishing process may be silent before it counts as gone. */
  lostAfter: number;
  /** How long a stalled run waits for another process before it is lost. */
  stalledFor: number;
}

const MIB = 1024 * 1024;
const HOUR = 3_600_000;

const DEFAULTS: Limits = {
  runTtl: HOUR,
  keepFor: HOUR,
  tokenTtl: 12 * HOUR,
  runs: 100_000,
  history: 50_000,
  historyBytes: 8 * MIB,
  totalHistoryBytes: Math.min(256 * MIB, heapShare(1 / 6)),
  totalRunBytes: heapShare(1 / 6),
  pendingBytes: Math.min(64 * MIB, heapShare(1 / 12)),
  scopes: 200,
  stateBytes: 64 * 1024,
  connections: 10_000,
  watcherBytes: MIB,
  frameBytes: 4096,
  framesPerSecond: 20,
  authTimeout: 5000,
  // Bun ends a response that has been silent for ten seconds.
  heartbeat: 'Bun' in globalThis ? 5000 : 15_000,
  lostAfter: 30_000,
  stalledFor: 120_000,
};

export function readLimits(given: Partial<Limits> = {}, storeKeepsFor?: number): Limits {
  checkKeys('createLiveRuns, in limits', given, Object.keys(DEFAULTS));
  const limits = { ...DEFAULTS };
  for (const [name, value] of Object.entries(given)) {
    checkCount('createLiveRuns', `limits.${name}`, value);
    if (value !== undefined) limits[name as keyof Limits] = value;
  }
  limits.keepFor = given.keepFor ?? storeKeepsFor ?? limits.runTtl;
  return limits;
}

/** How often publishers renew their runs, and servers check the runs that they serve. */
export function checkInterval({ lostAfter, runTtl }: Limits): number {
  return Math.min(lostAfter / 4, runTtl / 4, 10_000);
}
