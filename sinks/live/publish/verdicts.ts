import type { Tally } from '../../../src/core/for-sinks.js';
import { isPartOf, type Verdict } from '../store/parts.js';
import type { RunRecord } from '../store/record.js';

/** The final outcomes that wait for a run's next batch. It keeps the first of each part, so no more than a run may have parts. */
export class Verdicts {
  private waiting: Map<Verdict['part'], Verdict> | undefined;

  get isEmpty(): boolean {
    return this.waiting === undefined;
  }

  add(verdict: Verdict): void {
    this.waiting ??= new Map();
    if (!this.waiting.has(verdict.part)) this.waiting.set(verdict.part, verdict);
  }

  take(): Verdict[] | undefined {
    const taken = this.waiting && [...this.waiting.values()];
    this.waiting = undefined;
    return taken;
  }
}

/** Counts the verdicts on parts that the run does not have. */
export function reportStrays(id: string, record: RunRecord, verdicts: readonly Verdict[], tally: Tally): void {
  const { parts, deleted } = record;
  if (deleted) return;
  const strays = verdicts.filter(({ part }) => (parts || part !== undefined) && !isPartOf(parts, part));
  const has = parts ? `the parts 0 to ${parts.total - 1}` : 'no parts';
  if (strays.length > 0) tally.add(strays.length, `run ${id} has ${has}`);
}
