import {
  countersOf,
  type JsonObject,
  type Level,
  type Message,
  messageAbout,
  requestOf,
  type Scope,
  type ScopeResult,
} from '../../src/core/for-sinks.js';

/** Steps with further names are summed up as one. */
const MAX_STEPS = 20;
const OTHER_STEPS = '(other)';

type Step = { name: string; count: number; duration: number };

interface Unit {
  readonly root: Scope;
  /** Gone once the summary has it, since steps may outlive their unit. */
  counts: Partial<Record<Level, number>> | undefined;
  steps: Map<string, Step> | undefined;
}

/** A running scope's part in a unit. It is kept on the scope, in a list with those that other sinks have made. */
interface Member {
  readonly owner: symbol;
  readonly id: string;
  readonly next: Member | undefined;
  /** Gone once the scope has ended. */
  unit: Unit | undefined;
  /** Its place in `unlisted`, or -1 once it is in `byId`. */
  place: number;
}

type Summarised = Scope & { readonly up?: Summarised; summaries?: Member };

const rounded = (milliseconds: number): number => Math.round(milliseconds * 1000) / 1000;

/** Makes one message for each unit of work as it ends. */
export class Summaries {
  // A map that every request passed through would keep each alive past young collections, through its
  // outgrown tables. So members enter this one only when a scope names a parent that is not above it.
  private readonly byId = new Map<string, Member>();
  private readonly unlisted: Member[] = [];
  /** Stands for this object on a scope, which must not lead whoever inspects it to the scopes of other users. */
  private readonly key = Symbol('summaries');

  start(scope: Summarised, outermost: boolean): void {
    const unit =
      outermost || scope.independent ? { root: scope, counts: {}, steps: undefined } : this.parentOf(scope)?.unit;
    // A step that starts after its parent has ended is no unit of its own.
    if (!unit) return;
    scope.summaries = { owner: this.key, id: scope.id, next: scope.summaries, unit, place: this.unlisted.length };
    this.unlisted.push(scope.summaries);
  }

  count({ level }: Pick<Message, 'level'>, scope: Scope): void {
    const counts = this.memberOf(scope)?.unit?.counts;
    if (counts) counts[level] = (counts[level] ?? 0) + 1;
  }

  end(scope: Scope, { outcome, duration }: ScopeResult): Message | undefined {
    const unit = this.leave(scope);
    if (unit?.root !== scope)
      return void (unit && unit.root.id === scope.parentId && addStep(unit, scope.name, duration));
    const data: JsonObject = { outcome, duration: rounded(duration), counts: unit.counts ?? {} };
    unit.counts = undefined;
    const counters = countersOf(scope);
    if (counters) data.counters = counters;
    if (unit.steps)
      data.steps = [...unit.steps.values()].map((step) => ({ ...step, duration: rounded(step.duration) }));
    const request = requestOf(scope);
    if (request) {
      const { method, route, status } = request;
      data.method = method;
      if (route !== undefined) data.route = route;
      if (status !== undefined) data.status = status;
    }
    return messageAbout(scope, outcome === 'failed' ? 'error' : 'info', `${scope.name} ended`, 'scope.ended', data);
  }

  private memberOf(scope: Summarised): Member | undefined {
    let member = scope.summaries;
    while (member && member.owner !== this.key) member = member.next;
    return member;
  }

  private parentOf({ up, parentId = '' }: Summarised): Member | undefined {
    if (up?.id === parentId) return this.memberOf(up);
    for (const member of this.unlisted.splice(0)) {
      member.place = -1;
      this.byId.set(member.id, member);
    }
    return this.byId.get(parentId);
  }

  private leave(scope: Scope): Unit | undefined {
    const member = this.memberOf(scope);
    if (!member?.unit) return undefined;
    const { id, unit, place } = member;
    member.unit = undefined;
    if (place === -1) this.byId.delete(id);
    else {
      const last = this.unlisted.pop() as Member;
      last.place = place;
      if (last !== member) this.unlisted[place] = last;
    }
    return unit;
  }
}

function addStep(unit: Unit, stepName: string, duration: number): void {
  unit.steps ??= new Map();
  const name = unit.steps.has(stepName) || unit.steps.size < MAX_STEPS ? stepName : OTHER_STEPS;
  const step = unit.steps.get(name) ?? { name, count: 0, duration: 0 };
  step.count++;
  step.duration += duration;
  unit.steps.set(name, step);
}
