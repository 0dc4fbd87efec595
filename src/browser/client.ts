export type { RunFilter, RunSummary } from '../protocol/feed.js';
export type { RunMessage, RunSnapshot } from '../protocol/reducer.js';
export type { RunScope, RunStatus } from '../protocol/wire.js';
export { type Feed, type FeedOptions, type FeedSnapshot, watchRuns } from './feed.js';
export { type Watch, type WatchOptions, type WatchSnapshot, watchRun } from './watch.js';
