import { type Counters, countersOf, type Progress, type Scope, type ScopeResult } from '../../../src/core/for-sinks.js';
import { trimScopes } from '../../../src/protocol/tree.js';
import type { RunScope } from '../../../src/protocol/wire.js';
import { countTrimmed } from '../store/record.js';

/** What a scope is to its run. */
export interface Role {
  /** It attached a sink. */
  readonly root: boolean;
  readonly endsRun: boolean;
  /** A cancel of the run reaches it. A step may outlive the root that would pass it on. */
  readonly cancellable: boolean;
  /** Names the job that it is an attempt at. */
  readonly job: string | undefined;
  readonly part: number | undefined;
}

interface Entry {
  readonly scope: Scope;
  readonly role: Role;
  /** The scope above it that attached a sink, unless it did so itself. */
  readonly root: Entry | undefined;
  progress: Progress | undefined;
  activity: string | undefined;
  /** Its turn among the activities, and what it shows for them all. */
  acted: number;
  showing: Pick<RunScope, 'activity' | 'activityAt'> | undefined;
  shown: boolean;
  /** The store holds it as running, so its end must reach the store. */
  sent: boolean;
}

interface Ended {
  readonly ended: RunScope;
  readonly sent: boolean;
}

/** What has happened to a run's scopes since the last batch. Only the latest state of each is kept. */
export class ScopeChanges {
  private readonly max: number;
  private readonly running = new Map<string | undefined, Entry>();
  /** The running scopes that have a place in the snapshot. The others get one when they end, or when there is room. */
  private shown: string[] = [];
  /** Whether a lease has `shown`, which must then be copied before it changes. */
  private lent = false;
  /** Made when it is needed. One that waited for the next event would age, and then take a full collection to free. */
  private changed: Map<string, Entry | Ended> | undefined;
  private started = 0;
  private counted: Counters | undefined;
  private activities = 0;
  /** The scope with the latest activity, unless that has to be looked for, and the one that shows it. */
  private acting: Entry | undefined;
  private showing: Entry | undefined;
  private activityChanged = false;

  constructor(max: number) {
    this.max = max;
  }

  get isEmpty(): boolean {
    return !this.changed && this.started === 0 && !this.activityChanged;
  }

  get anyRunning(): boolean {
    return this.running.size > 0;
  }

  get hasAttempts(): boolean {
    return [...this.running.values()].some(({ role }) => role.job !== undefined);
  }

  /** Nothing, unless the scope is running. */
  roleOf(id: string | undefined): Role | undefined {
    return this.running.get(id)?.role;
  }

  start(scope: Scope, role: Role): void {
    const parent = role.root ? undefined : this.running.get(scope.parentId);
    const root = parent?.root ?? parent;
    const entry = {
      scope,
      role,
      root,
      progress: undefined,
      activity: undefined,
      acted: 0,
      showing: undefined,
      shown: false,
      sent: false,
    };
    this.running.set(scope.id, entry);
    this.started++;
    this.show(entry);
  }

  progress(scope: Scope, progress: Progress): void {
    const entry = this.running.get(scope.id);
    if (!entry) return;
    entry.progress = progress;
    this.show(entry);
  }

  activity(scope: Scope, text: string | undefined): void {
    const entry = this.running.get(scope.id);
    if (!entry) return;
    entry.activity = text;
    entry.acted = ++this.activities;
    this.acting = text === undefined ? undefined : entry;
    this.activityChanged = true;
  }

  /** The totals are read from the outermost scope when the batch leaves. */
  count(scope: Scope): void {
    const entry = this.running.get(scope.id) ?? this.running.get(scope.parentId);
    const root = entry?.root ?? entry;
    if (root && root.scope.outcome === undefined) this.show(root);
  }

  end(scope: Scope, result: ScopeResult): void {
    const entry = this.running.get(scope.id);
    if (!entry) return;
    this.running.delete(scope.id);
    if (entry.activity !== undefined || entry.showing) this.activityChanged = true;
    if (entry === this.acting) this.acting = undefined;
    entry.showing = undefined;
    if (entry.shown) this.ownShown().splice(this.shown.lastIndexOf(scope.id), 1);
    const changed = this.note(scope.id, { ended: describe(entry, result), sent: entry.sent });
    if (changed.size <= 4 * this.max) return;
    const all = this.list();
    const kept = trimScopes(all, 2 * this.max, ({ id }) => !changed.get(id)?.sent);
    this.counted = countTrimmed(this.counted, all, kept);
    this.changed = new Map(kept.map(({ id }) => [id, changed.get(id) as Entry | Ended]));
  }

  cancel(reason: unknown): void {
    for (const { scope, role } of this.running.values()) if (role.cancellable) scope.cancel(reason);
  }

  /** For a store that took the running scopes for dead. */
  repeat(): void {
    for (const id of this.shown) this.note(id, this.running.get(id) as Entry);
  }

  take(): { scopes: RunScope[]; scopesStarted: number; running: readonly string[]; counted: Counters | undefined } {
    if (this.activityChanged) this.placeActivity();
    const taken = { scopes: this.list(), scopesStarted: this.started, running: this.shown, counted: this.counted };
    this.counted = undefined;
    for (const change of this.changed?.values() ?? []) if ('scope' in change) change.sent = true;
    this.lent = true;
    this.changed = undefined;
    this.started = 0;
    return taken;
  }

  /** Only the latest activity is sent, on its own scope, or on the outermost one if that has no place in the snapshot. */
  private placeActivity(): void {
    this.activityChanged = false;
    if (!this.acting)
      for (const entry of this.running.values())
        if (entry.activity !== undefined && entry.acted > (this.acting?.acted ?? 0)) this.acting = entry;
    const { acting, showing: before } = this;
    const place = acting?.shown ? acting : this.running.get(acting?.root?.scope.id);
    if (before?.showing && before !== place) {
      before.showing = undefined;
      this.show(before);
    }
    this.showing = place;
    if (!place) return;
    place.showing = { activity: acting?.activity, activityAt: Date.now() };
    this.show(place);
  }

  private show(entry: Entry): void {
    const { id } = entry.scope;
    if (!entry.shown) {
      // Half the places are left to finished scopes, or a wide fan-out would push the main steps out.
      if (this.shown.length >= (entry.role.root ? this.max : this.max / 2)) return;
      this.ownShown().push(id);
      entry.shown = true;
    }
    this.note(id, entry);
  }

  private ownShown(): string[] {
    if (this.lent) this.shown = this.shown.slice();
    this.lent = false;
    return this.shown;
  }

  private note(id: string, change: Entry | Ended): Map<string, Entry | Ended> {
    this.changed ??= new Map();
    return this.changed.set(id, change);
  }

  private list(): RunScope[] {
    const scopes: RunScope[] = [];
    for (const change of this.changed?.values() ?? []) scopes.push('scope' in change ? describe(change) : change.ended);
    return scopes;
  }
}

function describe({ scope, role: { root, job, part }, progress, showing }: Entry, result?: ScopeResult): RunScope {
  return {
    id: scope.id,
    name: scope.name,
    parentId: root ? undefined : scope.parentId,
    status: result?.outcome ?? 'running',
    startTime: scope.startTime,
    duration: result && Math.round(result.duration * 1000) / 1000,
    progress,
    traceId: root ? scope.traceId : undefined,
    counters: root ? countersOf(scope) : undefined,
    job,
    part,
    activity: showing?.activity,
    activityAt: showing?.activityAt,
  };
}
