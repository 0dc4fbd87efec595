import {
  check,
  type Deferred,
  deferred,
  detach,
  flushAll,
  type Scope,
  settlesWithin,
  singleton,
} from '../../src/core/for-sinks.js';

/** How long a cancelled job has to say its last words before its run is ended for it. */
const GRACE = 250;

/** `waiting` and `lingering` both have work under way. Only in the first are watchers still served. */
const PHASES = ['open', 'waiting', 'lingering', 'closed'] as const;

/** The calls that use the store, each with the last phase in which anyone may make it. A job that goes on may make all. */
const CALLS = {
  start: 'open',
  open: 'waiting',
  list: 'waiting',
  snapshot: 'lingering',
  updateState: 'lingering',
  cancel: 'lingering',
  end: 'lingering',
  delete: 'lingering',
} as const;

/** A job of `start`, which nothing would try again. */
export interface Job {
  readonly scope: Scope;
  readonly ended: Promise<unknown>;
  /** Ends its run as `cancelled`, whatever the job does. */
  abandon(): void;
}

/** The parts of a shutdown, in their order. */
export interface Stages {
  flush(): Promise<unknown> | undefined;
  stopServing(): Promise<void>;
  /** Work goes on. From now on, only that work may keep the process alive. */
  linger(): void;
  closeStore(): Promise<void>;
}

/** Knows what is under way in this process, and keeps the store open until all of it is over. */
export class Closing {
  phase: (typeof PHASES)[number] = 'open';
  private readonly stages: Stages;
  private readonly calls = new Set<Promise<unknown>>();
  private readonly jobs = new Set<Job>();
  private readonly waiters = new Set<Deferred>();
  private holds = 0;
  private idle: Deferred | undefined;
  private overdue = false;
  private shutting: Promise<void> | undefined;

  constructor(stages: Stages) {
    this.stages = stages;
  }

  /** Each `hold` needs one `release`. A close with `wait` waits for that, and any close leaves the store open for it. */
  hold(): void {
    this.holds++;
  }

  release(): void {
    if (--this.holds > 0) return;
    this.idle?.resolve();
    this.idle = undefined;
  }

  /** Counts the calls of `runs` while they are under way, and refuses those that come too late. */
  guard<Runs extends Record<keyof typeof CALLS, unknown>>(runs: Runs, inJob: () => boolean): Runs {
    const guarded = { ...runs };
    for (const [name, lastPhase] of Object.entries(CALLS)) {
      const method = runs[name as keyof typeof CALLS] as (...args: unknown[]) => Promise<unknown>;
      const call = async (...args: unknown[]): Promise<unknown> => {
        if (this.phase === 'closed' || (PHASES.indexOf(this.phase) > PHASES.indexOf(lastPhase) && !inJob()))
          throw new Error(`runs.${name}: the live runs are closed`);
        return this.track(method(...args));
      };
      Object.assign(guarded, { [name]: call });
    }
    closings().set(guarded, this);
    return guarded;
  }

  addJob(job: Job): void {
    this.jobs.add(job);
    this.hold();
    void job.ended.then(() => {
      this.jobs.delete(job);
      this.release();
    });
    if (!this.overdue) return;
    job.scope.cancel(shutdownReason());
    job.abandon();
  }

  /** Waits for the store, but not beyond the close, after which nothing more is stored. */
  async unlessOver(storing: Promise<void> | undefined): Promise<void> {
    if (!storing) return;
    const waiter = deferred();
    this.waiters.add(waiter);
    await Promise.race([storing, waiter.promise]);
    this.waiters.delete(waiter);
  }

  close(wait: number | undefined): Promise<void> {
    const valid = wait === undefined || (typeof wait === 'number' && wait >= 0);
    check('runs.close', valid, 'wait', 'a number of milliseconds, 0 or more', wait);
    return detach(() => (wait === undefined ? this.shut() : this.drain(wait).then(() => this.shut())));
  }

  /** A call is short, so every close waits for it. */
  private async track(call: Promise<unknown>): Promise<unknown> {
    this.calls.add(call);
    this.hold();
    try {
      return await call;
    } finally {
      this.calls.delete(call);
      this.release();
    }
  }

  private async drain(wait: number): Promise<void> {
    if (this.phase === 'open') this.phase = 'waiting';
    if (await settlesWithin(wait, this.whenIdle())) return;
    this.overdue = true;
    const jobs = [...this.jobs].filter(({ scope }) => scope.outcome === undefined);
    for (const { scope } of jobs) scope.cancel(shutdownReason());
    await settlesWithin(GRACE, Promise.all(jobs.map(({ ended }) => ended)));
    for (const job of jobs) job.abandon();
    // The first close has a flush still to come.
    if (this.shutting) await this.flush();
  }

  private shut(): Promise<void> {
    this.shutting ??= this.runStages();
    return this.shutting;
  }

  private async runStages(): Promise<void> {
    this.phase = 'lingering';
    await this.flush();
    await this.stages.stopServing();
    if (this.holds === 0) return this.closeStore();
    this.stages.linger();
    void this.closeAfterWork();
  }

  private async closeAfterWork(): Promise<void> {
    do {
      await this.whenIdle();
      await this.flush();
    } while (this.holds > 0);
    await this.closeStore();
  }

  private closeStore(): Promise<void> {
    this.phase = 'closed';
    for (const waiter of this.waiters) waiter.resolve();
    return this.stages.closeStore();
  }

  private async flush(): Promise<void> {
    if (this.calls.size > 0) await flushAll([{ flush: async () => void (await Promise.allSettled(this.calls)) }]);
    await this.stages.flush();
  }

  private async whenIdle(): Promise<void> {
    while (this.holds > 0) {
      this.idle ??= deferred();
      await this.idle.promise;
    }
  }
}

function shutdownReason(): DOMException {
  return new DOMException('The process is shutting down', 'AbortError');
}

/** Installed copies share this map, and so these two methods. */
function closings(): WeakMap<object, Pick<Closing, 'hold' | 'release'>> {
  return singleton('liveClosings', () => new WeakMap());
}

/** For work that a close waits for but never cancels, such as a queue's attempt. Returns the undoing, which may be repeated. */
export function holdOpen(runs: object | undefined): () => void {
  let closing = runs && closings().get(runs);
  closing?.hold();
  return () => {
    closing?.release();
    closing = undefined;
  };
}
