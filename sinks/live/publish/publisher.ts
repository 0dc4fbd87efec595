import type { Message, Outcome, Progress, Scope, ScopeResult, Tally } from '../../../src/core/for-sinks.js';
import { type Deferred, deferred, detach, later, stop, type Timer } from '../../../src/core/for-sinks.js';
import type { Limits } from '../limits.js';
import type { Rounds } from '../rounds.js';
import { type Change, type Journal, wasApplied } from '../store/journal.js';
import type { Verdict } from '../store/parts.js';
import { isFinal, type RunRecord } from '../store/record.js';
import { FormatError } from '../store/store.js';
import { applyBatch, type Batch } from './batch.js';
import type { Encoded } from './encode.js';
import { type Budget, MessageQueue } from './message-queue.js';
import { ScopeChanges } from './scope-changes.js';
import { reportStrays, Verdicts } from './verdicts.js';

/** An event goes out at once if the last batch left this long ago. Otherwise it waits out the rest, and shares a frame. */
const BATCH_INTERVAL = 10;
const MAX_RETRY_DELAY = 1000;
const RESOLVED = Promise.resolve();

function cancelReason(): DOMException {
  return new DOMException('The run was cancelled', 'AbortError');
}

/** How a sink is attached to its run. */
export interface Attachment {
  readonly keepOpen: boolean;
  /** For a try at a queued job: see attempt.ts. */
  readonly job?: string;
  readonly part?: number;
  readonly replaces?: boolean;
}

export interface PublisherHost {
  readonly journal: Journal;
  readonly limits: Limits;
  readonly budget: Budget;
  readonly dropped: Tally;
  readonly storeFailures: Tally;
  readonly strayParts: Tally;
  /** The last try to store a batch, of any run, failed. */
  failing: boolean;
  readonly renewals: Rounds<Publisher>;
  pause(delay: number): Promise<void>;
  retire(id: string): void;
}

/** Everything that this process has to say about one run, from all sinks for it. It has one batch in flight at most. */
export class Publisher {
  private readonly id: string;
  private readonly host: PublisherHost;
  private readonly queue: MessageQueue;
  private readonly scopes: ScopeChanges;
  /** How many running scopes attached a sink, and how many of those the run ends with. */
  private roots = 0;
  private endingRoots = 0;
  private runningParts = 0;
  private readonly verdicts = new Verdicts();
  private retried: string | undefined;
  private cancelHeard = false;
  private lastMessage = 0;
  private endsWith: Outcome | undefined;
  private outcome: Outcome | undefined;
  private result: Batch['result'];
  private counts: Batch['counts'];
  private known: RunRecord | undefined;
  /** Why nothing more can be stored. */
  private refusal: string | undefined;
  private renewalDue = false;
  /** Someone waits for all that has happened so far. */
  private flushDue = false;
  private sending: Deferred | undefined;
  /** Attempts that wait for the next batch, and for the one in flight. */
  private nextTry: Deferred | undefined;
  private thisTry: Deferred | undefined;
  private sendingCount = 0;
  private timer: Timer | undefined;
  private lastSent = 0;

  constructor(id: string, host: PublisherHost) {
    this.id = id;
    this.host = host;
    this.queue = new MessageQueue(host.limits, host.budget);
    this.scopes = new ScopeChanges(host.limits.scopes);
  }

  /** It has seen the run, and would have heard of a cancel since. */
  get isInformed(): boolean {
    return this.known !== undefined || this.refusal !== undefined;
  }

  get isCancelled(): boolean {
    return this.cancelHeard;
  }

  /** Two sinks for one run may hear the same message or scope; the first one counts. */
  message(message: Message, encoded: Encoded): void {
    if (message.sequence === this.lastMessage) return;
    this.lastMessage = message.sequence;
    if (this.refusal) return this.host.dropped.add(1, this.refusal);
    this.counts ??= {};
    this.counts[message.level] = (this.counts[message.level] ?? 0) + 1;
    const dropped = this.queue.add(encoded);
    if (dropped > 0) this.host.dropped.add(dropped, `they came faster than the store of run ${this.id} took them`);
    this.schedule();
  }

  start(scope: Scope, outermost: boolean, { keepOpen, job, part, replaces }: Attachment): void {
    if (this.scopes.roleOf(scope.id)) return;
    const parent = this.scopes.roleOf(scope.parentId);
    const root = outermost && (scope.independent || !parent);
    const endsRun = root && !keepOpen;
    const cancellable = root || (!scope.independent && (parent?.cancellable ?? true));
    if (root) this.roots++;
    if (root && part !== undefined) this.runningParts++;
    if (root && replaces) this.retried = job;
    if (endsRun) this.endingRoots++;
    this.scopes.start(scope, {
      root,
      endsRun,
      cancellable,
      job: root ? job : undefined,
      part: root ? part : undefined,
    });
    if (cancellable && this.isCancelled) scope.cancel(cancelReason());
    this.schedule();
  }

  progress(scope: Scope, progress: Progress): void {
    this.scopes.progress(scope, progress);
    this.schedule();
  }

  activity(scope: Scope, text: string | undefined): void {
    this.scopes.activity(scope, text);
    this.schedule();
  }

  count(scope: Scope): void {
    this.scopes.count(scope);
    this.schedule();
  }

  end(scope: Scope, result: ScopeResult): void {
    const role = this.scopes.roleOf(scope.id);
    this.scopes.end(scope, result);
    if (role?.endsRun) {
      this.endingRoots--;
      if ((this.endsWith ?? 'succeeded') === 'succeeded') this.endsWith = result.outcome;
    }
    if (role?.root) {
      this.roots--;
      if (role.part !== undefined) this.runningParts--;
      if (this.endingRoots === 0) this.outcome ??= this.endsWith;
    }
    this.schedule();
  }

  /** The last one counts. It leaves with the end of its scope. */
  setResult(json: string | undefined): void {
    this.result = { json };
  }

  finish(outcome: Outcome): void {
    this.outcome ??= outcome;
  }

  settle(verdict: Verdict): void {
    if (this.refusal) return;
    this.verdicts.add(verdict);
    this.schedule();
  }

  cancel(): void {
    this.cancelHeard = true;
    this.scopes.cancel(cancelReason());
  }

  /** Shows that this process is alive, and keeps a silent run from expiring. */
  renew(): void {
    this.renewalDue = true;
    this.schedule();
  }

  flush(): Promise<void> | undefined {
    this.flushDue = true;
    this.send();
    return this.sending?.promise;
  }

  /** Like `flush`, but it waits neither for what happens later, nor for a store that has failed once. */
  tryFlush(): Promise<void> {
    this.flush();
    this.nextTry ??= deferred();
    return this.nextTry.promise;
  }

  /** Gives up on whatever is not stored yet. */
  refuse(reason: string): void {
    if (this.refusal) return;
    this.refusal = reason;
    this.timer = stop(this.timer);
    const count = this.queue.clear() + this.sendingCount;
    this.sendingCount = 0;
    if (count > 0) this.host.dropped.add(count, reason);
  }

  private schedule(): void {
    if (this.sending) return;
    if (this.queue.hasFullBundle) return this.send();
    const wait = this.lastSent + BATCH_INTERVAL - Date.now();
    // The clock is read for each event, because a job that awaits only promises lets no timer fire.
    if (wait <= 0 || wait > BATCH_INTERVAL) this.send();
    else this.timer ??= later(wait, () => this.send());
  }

  private send(): void {
    this.timer = stop(this.timer);
    if (this.sending) return;
    this.sending = deferred();
    detach(() => void this.drain());
  }

  private get hasNews(): boolean {
    return (
      !this.refusal &&
      (this.renewalDue || !!this.outcome || !this.verdicts.isEmpty || !this.queue.isEmpty || !this.scopes.isEmpty)
    );
  }

  private async drain(): Promise<void> {
    // A microtask later, so that the events of one synchronous stretch share a frame and the push returns at once.
    await RESOLVED;
    while (this.hasNews) {
      this.lastSent = Date.now();
      // Every batch renews the lease.
      this.host.renewals.postpone(this);
      const batch = this.takeBatch();
      const change = this.changeFor(batch);
      this.onStored(change, await this.persist(change));
      if (batch.verdicts && this.known) reportStrays(this.id, this.known, batch.verdicts, this.host.strayParts);
      this.thisTry?.resolve();
      // What came meanwhile waits out the interval, or a fast store would get a commit for every event.
      if (!this.flushDue && !this.outcome && !this.queue.hasFullBundle) break;
    }
    this.flushDue = false;
    if (this.refusal) this.scopes.take();
    this.endTries();
    this.sending?.resolve();
    this.sending = undefined;
    if (this.hasNews) this.schedule();
    else if (this.refusal ? this.roots === 0 : !this.scopes.anyRunning) this.host.retire(this.id);
  }

  private endTries(): void {
    this.thisTry?.resolve();
    this.nextTry?.resolve();
    this.thisTry = this.nextTry = undefined;
  }

  private takeBatch(): Batch {
    const { skipped, messages } = this.queue.take();
    const { scopes, scopesStarted, running, counted } = this.scopes.take();
    const last = this.queue.isEmpty;
    const keepOpen = !this.outcome && this.endingRoots === 0;
    const lease =
      this.scopes.anyRunning || !last
        ? { keepOpen, scopes: running, parts: this.runningParts || undefined }
        : undefined;
    const { result, counts, retried } = this;
    // A verdict may end the run, so it follows the messages.
    const verdicts = last ? this.verdicts.take() : undefined;
    this.result = this.counts = this.retried = undefined;
    this.renewalDue = false;
    if (last) [this.flushDue, this.thisTry, this.nextTry] = [false, this.nextTry, undefined];
    return {
      publisher: this.host.journal.name,
      lease,
      scopes,
      scopesStarted,
      skipped,
      messages,
      result,
      counts,
      counted,
      verdicts,
      retried,
      outcome: last ? this.outcome : undefined,
    };
  }

  private changeFor(batch: Batch): Change {
    const { journal, limits } = this.host;
    const ticket = journal.ticket('batch');
    const apply = (record: RunRecord): RunRecord =>
      isFinal(record) ? record : applyBatch(record, batch, limits, Date.now());
    this.sendingCount = batch.messages.count;
    return { apply, messages: batch.messages, ticket, known: this.known, publishing: true };
  }

  private onStored(change: Change, record: RunRecord | undefined): void {
    if (record && wasApplied(record, change)) this.sendingCount = 0;
    const rebuilt = this.known !== undefined && this.known.epoch !== record?.epoch;
    this.known = record;
    // A run that `end` has cancelled stops its queued jobs too.
    const ended =
      record?.status === 'cancelled' && !record.deleted && !wasApplied(record, change) && this.scopes.hasAttempts;
    if (record?.cancelRequested || ended) this.cancel();
    if (!record) this.refuse(`there is no run ${this.id}; it may have expired`);
    else if (isFinal(record)) this.refuse(`run ${this.id} ${record.deleted ? 'was deleted' : 'has ended'}`);
    else if (rebuilt || record.scopes.some(({ id, status }) => status === 'unfinished' && this.scopes.roleOf(id)))
      this.scopes.repeat();
  }

  /** Tries for as long as the run could still exist. */
  private async persist(change: Change): Promise<RunRecord | undefined> {
    const deadline = Date.now() + this.host.limits.runTtl;
    for (let delay = 50; !this.refusal; delay = Math.min(2 * delay, MAX_RETRY_DELAY)) {
      try {
        const record = await this.host.journal.change(this.id, change);
        this.host.failing = false;
        return record;
      } catch (error) {
        this.host.failing = !(error instanceof FormatError);
        this.endTries();
        if (error instanceof FormatError) this.refuse(error.message);
        if (delay === 50 && !this.refusal) this.host.storeFailures.add(1, error);
        if (Date.now() > deadline) this.refuse(`the store of run ${this.id} stayed out of reach`);
        else if (!this.refusal) await this.host.pause(delay);
      }
    }
    return undefined;
  }
}
