import {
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
  readonly counts: Partial<Record<Level, number>>;
  steps: Map<string, Step> | undefined;
}

const rounded = (milliseconds: number): number => Math.round(milliseconds * 1000) / 1000;

/** Makes one message for each unit of work as it ends. */
export class Summaries {
  /** The unit of each running scope. */
  private readonly units = new Map<string, Unit>();

  start(scope: Scope, outermost: boolean): void {
    const above = outermost || scope.independent ? undefined : this.units.get(scope.parentId ?? '');
    // A step that starts after its parent has ended is no unit of its own.
    if (above || outermost || scope.independent)
      this.units.set(scope.id, above ?? { root: scope, counts: {}, steps: undefined });
  }

  count({ level }: Message, scope: Scope): void {
    const counts = this.units.get(scope.id)?.counts;
    if (counts) counts[level] = (counts[level] ?? 0) + 1;
  }

  end(scope: Scope, { outcome, duration }: ScopeResult): Message | undefined {
    const unit = this.units.get(scope.id);
    this.units.delete(scope.id);
    if (unit?.root !== scope)
      return void (unit && unit.root.id === scope.parentId && addStep(unit, scope.name, duration));
    const data: JsonObject = { outcome, duration: rounded(duration), counts: { ...unit.counts } };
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
}

function addStep(unit: Unit, stepName: string, duration: number): void {
  unit.steps ??= new Map();
  const name = unit.steps.has(stepName) || unit.steps.size < MAX_STEPS ? stepName : OTHER_STEPS;
  const step = unit.steps.get(name) ?? { name, count: 0, duration: 0 };
  step.count++;
  step.duration += duration;
  unit.steps.set(name, step);
}
