// The rules of a run in parts. They are pure, like those in record.ts.
import type { Counters, Outcome } from '../../../src/core/for-sinks.js';
import { addCounters } from '../../../src/protocol/state.js';
import { trimScopes } from '../../../src/protocol/tree.js';
import type { RunScope } from '../../../src/protocol/wire.js';

export const MAX_PARTS = 1_000_000;
/** The scope that all attempts stand below. Its progress is the run's, also for a page that knows nothing of parts. */
export const PARTS_SCOPE = 'parts';

const PAGE_BITS = 2048;
const FULL = '*';

/** A set of numbers, in pages of base64. An empty page is '' and a full one FULL, so parts that end in order take almost nothing. */
type Bits = readonly string[];

export interface Parts {
  readonly total: number;
  readonly succeeded: number;
  readonly failed: number;
  /** The parts with a final outcome, and those among them that failed. */
  readonly settled: Bits;
  readonly faults: Bits;
}

/** The final outcome of a job, which is one part of its run or else the whole of it. */
export interface Verdict {
  readonly part: number | undefined;
  readonly outcome: Outcome;
  readonly counters: Counters | undefined;
}

/** Reads and changes `Bits`, and decodes only the pages that it touches. */
class BitSet {
  private readonly bits: Bits;
  private readonly pages = new Map<number, Buffer>();

  constructor(bits: Bits) {
    this.bits = bits;
  }

  has(number: number): boolean {
    return (((this.pageOf(number)[(number % PAGE_BITS) >> 3] as number) >> (number & 7)) & 1) === 1;
  }

  add(number: number): void {
    const page = this.pageOf(number);
    const at = (number % PAGE_BITS) >> 3;
    page[at] = (page[at] as number) | (1 << (number & 7));
  }

  toBits(): Bits {
    const bits = [...this.bits];
    for (const [index, page] of this.pages) {
      const used = page.findLastIndex((byte) => byte !== 0) + 1;
      if (used > 0) bits[index] = page.every((byte) => byte === 0xff) ? FULL : page.toString('base64', 0, used);
    }
    return Array.from(bits, (page) => page ?? '');
  }

  private pageOf(number: number): Buffer {
    const index = Math.floor(number / PAGE_BITS);
    let page = this.pages.get(index);
    if (page) return page;
    const text = this.bits[index] ?? '';
    page = Buffer.alloc(PAGE_BITS / 8, text === FULL ? 0xff : 0);
    if (text !== FULL) page.write(text, 'base64');
    this.pages.set(index, page);
    return page;
  }
}

export function newParts(total: number): Parts {
  return { total, succeeded: 0, failed: 0, settled: [], faults: [] };
}

export function isPartOf(parts: Parts | undefined, part: number | undefined): part is number {
  return parts !== undefined && part !== undefined && part >= 0 && part < parts.total;
}

/** Undefined until the last part has settled. */
export function outcomeOfParts({ total, succeeded, failed }: Parts): Outcome | undefined {
  if (succeeded + failed < total) return undefined;
  return failed === 0 ? 'succeeded' : 'failed';
}

/** A queue delivers at least once, so only a part's first verdict counts. Returns those that did. */
export function settle(parts: Parts, verdicts: Iterable<Verdict>): { parts: Parts; first: Verdict[] } {
  const [settled, faults] = [new BitSet(parts.settled), new BitSet(parts.faults)];
  const first: Verdict[] = [];
  let { succeeded, failed } = parts;
  for (const verdict of verdicts) {
    const { part, outcome } = verdict;
    if (!isPartOf(parts, part) || settled.has(part)) continue;
    first.push(verdict);
    settled.add(part);
    if (outcome === 'succeeded') succeeded++;
    else {
      failed++;
      faults.add(part);
    }
  }
  if (first.length === 0) return { parts, first };
  return { parts: { ...parts, succeeded, failed, settled: settled.toBits(), faults: faults.toBits() }, first };
}

/** Adds what another copy of the record had settled, after the store has gone back to `base` and on from there. */
export function mergeParts(
  ours: { parts: Parts; counted: Counters | undefined },
  theirs: { parts: Parts; counted: Counters | undefined },
  base: Counters | undefined,
): { parts: Parts; counted: Counters | undefined } {
  const [settled, faults] = [new BitSet(theirs.parts.settled), new BitSet(theirs.parts.faults)];
  function* verdicts(): Iterable<Verdict> {
    for (let part = 0; part < theirs.parts.total; part++)
      if (settled.has(part)) yield { part, outcome: faults.has(part) ? 'failed' : 'succeeded', counters: undefined };
  }
  const { parts, first } = settle(ours.parts, verdicts());
  if (first.length === 0) return ours;
  const known = Object.fromEntries(Object.entries(base ?? {}).map(([name, value]) => [name, -value]));
  return { parts, counted: addCounters(ours.counted, [{ counters: theirs.counted }, { counters: known }]) };
}

/**
 * Puts a run's scopes below one whose progress is that of all parts. Of a settled part, only failed attempts stay, so
 * that a record does not grow with the parts that are done.
 */
export function arrangeScopes(
  scopes: readonly RunScope[],
  parts: Parts,
  name: string | undefined,
): readonly RunScope[] {
  const [settled, faults] = [new BitSet(parts.settled), new BitSet(parts.faults)];
  const shares = new Map<number, number>();
  let kept: RunScope[] = [];
  for (const given of scopes) {
    if (given.id === PARTS_SCOPE) continue;
    const scope = given.parentId === undefined ? { ...given, parentId: PARTS_SCOPE, traceId: undefined } : given;
    const { part, status, progress } = scope;
    if (part === undefined) kept.push(scope);
    else if (isPartOf(parts, part) && !settled.has(part)) {
      shares.set(part, status === 'succeeded' ? 1 : (progress?.fraction ?? 0));
      kept.push(scope);
    } else if (status === 'running' || (status === 'failed' && (!isPartOf(parts, part) || faults.has(part))))
      kept.push(scope.counters ? { ...scope, counters: undefined } : scope);
  }
  for (let before = -1; kept.length !== before; ) {
    const ids = new Set<string | undefined>([PARTS_SCOPE, ...kept.map(({ id }) => id)]);
    before = kept.length;
    kept = kept.filter(({ parentId, status }) => status === 'running' || ids.has(parentId));
  }

  const { total, succeeded, failed } = parts;
  const done = [...shares.values()].reduce((sum, share) => sum + share, succeeded + failed);
  const [first] = scopes;
  if (!first) return scopes;
  const head =
    first.id === PARTS_SCOPE ? first : { name: name ?? first.name, startTime: first.startTime, traceId: first.traceId };
  return [{ ...head, id: PARTS_SCOPE, status: 'running', progress: { done, total, fraction: done / total } }, ...kept];
}

/** Running attempts can fill the snapshot by themselves, and must not push out the first parts that failed. */
export function trimAroundFailures(scopes: readonly RunScope[], max: number): readonly RunScope[] {
  if (scopes.length <= max) return scopes;
  const failures = new Set(
    scopes.filter(({ part, status }) => part !== undefined && status === 'failed').slice(0, max / 2),
  );
  return trimScopes(scopes, max, (scope) => !failures.has(scope));
}
