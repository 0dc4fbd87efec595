import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Json, Level, Outcome, Scope, ScopeOptions, SinkObject } from '../../src/core/for-sinks.js';
import type { RunSummary } from '../../src/protocol/feed.js';
import type { RunSnapshot } from '../../src/protocol/reducer.js';
import type { RunSinkOptions } from './publish/sink.js';
import type { ListOptions } from './store/query.js';

export interface TokenOptions {
  /** Also lets the watcher cancel the run. */
  cancel?: boolean;
  /** In milliseconds; `limits.tokenTtl` by default. */
  ttl?: number;
}

export interface OpenOptions extends TokenOptions {
  /** What lists call the run, up to 256 characters. By default, the name of its first scope. */
  name?: string | undefined;
  /** What `list` and feed tokens select runs by, such as `user:7`. Up to 16, of 128 characters each. They never change. */
  tags?: readonly string[] | undefined;
  /** How many jobs the run is made of, up to 1,000,000. Each is an equal share of its bar, and it ends with the last. */
  parts?: number | undefined;
}

/** Give either `tags`, all of which a run must have, or `all: true`. */
export type FeedTokenOptions = TokenOptions &
  ({ tags: readonly string[]; all?: false } | { all: true; tags?: undefined });

export interface RunPage {
  /** Newest first. */
  readonly runs: (RunSummary & { readonly tags: readonly string[] })[];
  /** Pass it as `after` for the next page. It is undefined on the last. */
  readonly next: string | undefined;
}

/** The options of `open`, `sink` and `runScope`. The scope is always independent. */
export interface StartOptions extends Omit<OpenOptions, 'parts'>, RunSinkOptions, Omit<ScopeOptions, 'level'> {
  /** The level of the job and of its watchers. Without it, the job keeps its caller's, and watchers hear `info` and up. */
  level?: Level;
}

/** The options of `runScope`, and the run that the job belongs to. The scope is always independent. */
export interface AttemptOptions extends Omit<RunSinkOptions, 'keepOpen' | 'level'>, ScopeOptions {
  /** Without it, the job runs and no run hears of it. */
  runId?: string | undefined;
  /** Which of the run's `parts` this job is, from 0. */
  part?: number | undefined;
  /** The queue tries the job again if it fails now, so a failure is not final. */
  willRetry?: boolean | undefined;
}

export interface JobEnd<Value> {
  readonly outcome: Outcome;
  /** What the job returned or threw, as it was. */
  readonly value: Value | undefined;
  readonly error: unknown;
}

export interface StartedRun<Value> {
  readonly id: string;
  readonly token: string;
  /** Resolves once the job has ended and the store has everything. It never rejects. */
  readonly done: Promise<JobEnd<Value>>;
}

export interface CloseOptions {
  /** First waits up to this many milliseconds for this process's jobs and attempts, then cancels the jobs of `start`. */
  wait?: number | undefined;
}

export interface LiveRuns {
  /**
   * Opens a run and starts its job, which outlives the caller.
   *
   * @example
   * const { token } = await runs.start({ name: 'import', cancel: true }, () => importItems(rows));
   */
  start<T>(nameOrOptions: string | StartOptions, job: (scope: Scope) => T): Promise<StartedRun<Awaited<T>>>;
  /**
   * Runs one try of a queued job, and returns or throws as `fn` does.
   *
   * @example
   * await runs.attempt({ name: 'resize', runId, part, carrier, willRetry: tries < maxTries }, () => resize(file));
   */
  attempt<T>(options: AttemptOptions, fn: (scope: Scope) => T): Promise<Awaited<T>>;
  /** Serves watchers over HTTP, on a host that speaks `Request` and `Response`. Give it the POSTs for one route, and with `scripts` the GETs below it. */
  fetch(request: Request): Promise<Response>;
  /** The same for node:http and Express. It takes the POSTs for `path` and the requests for `scripts`, and passes all else on. */
  middleware(request: IncomingMessage, response: ServerResponse, next?: () => unknown): void;
  /** Creates a run, and a token for watching it. */
  open(options?: OpenOptions): Promise<{ id: string; token: string }>;
  /** Another token. Check first that the user may see this run. */
  token(id: string, options?: TokenOptions): string;
  /**
   * A token that lists, searches and watches the runs that have all its tags, and no others.
   *
   * @example
   * const token = runs.feedToken({ tags: [`user:${user.id}`], cancel: true });
   */
  feedToken(options: FeedTokenOptions): string;
  /** One page of runs, newest first. */
  list(options?: ListOptions): Promise<RunPage>;
  /** Removes a run with its history. Its job, if it still runs, is not cancelled. Resolves to false for an unknown run. */
  delete(id: string): Promise<boolean>;
  /** A sink that publishes to the run. The run ends with the scope that attaches it, unless `keepOpen` is set. */
  sink(id: string, options?: RunSinkOptions): SinkObject;
  /** What a watcher who joined now would see, or undefined for an unknown run. */
  snapshot<Result = Json>(id: string): Promise<RunSnapshot<Result> | undefined>;
  /** Aborts the signal of the run's scopes, in whichever process. Resolves to false if the run is unknown or over. */
  cancel(id: string): Promise<boolean>;
  /** Changes the run's private JSON state atomically. `change` is synchronous and may be called more than once. */
  updateState<State = Json>(id: string, change: (state: State | undefined) => State): Promise<State>;
  /** Ends a run that was kept open. */
  end(id: string, outcome?: Outcome): Promise<void>;
  /** This process's counters. */
  stats(): { runs: number; watchers: number; dropped: number; missed: number };
  /**
   * Stores what is pending, then closes the watchers' connections. The store's close once no job needs them.
   * The server stays open.
   *
   * @example
   * await runs.close({ wait: 25_000 });
   */
  close(options?: CloseOptions): Promise<void>;
}
