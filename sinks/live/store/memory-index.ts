import type { Query } from './listing.js';
import type { RunRecord } from './record.js';

/** How many of the sorted ids are lower than `id`. */
function rank(ids: readonly string[], id: string): number {
  let [low, high] = [0, ids.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((ids[middle] as string) < id) low = middle + 1;
    else high = middle;
  }
  return low;
}

function keysOf(record: RunRecord | undefined): string[] {
  return record ? ['all', record.status, ...(record.tags ?? []).map((tag) => `#${tag}`)] : [];
}

/** The ids of the runs in memory, sorted: all of them, those of each status, and those of each tag. */
export class MemoryIndex {
  private readonly lists = new Map<string, string[]>();

  update(id: string, before: RunRecord | undefined, after: RunRecord | undefined): void {
    if (before?.status === after?.status) return;
    const [from, to] = [keysOf(before), keysOf(after)];
    for (const key of new Set([...from, ...to])) {
      if (from.includes(key) && to.includes(key)) continue;
      const ids = this.lists.get(key) ?? [];
      const at = rank(ids, id);
      if (to.includes(key)) ids.splice(at, 0, id);
      else if (ids[at] === id) ids.splice(at, 1);
      if (ids.length > 0) this.lists.set(key, ids);
      else this.lists.delete(key);
    }
  }

  /** Newest first, from whichever is shortest: the list of one of the tags, or those of the statuses together. */
  *candidates({ tags, statuses, after }: Query): Generator<string> {
    const size = (lists: string[][]): number => lists.reduce((sum, ids) => sum + ids.length, 0);
    const [shortest = []] = [[...new Set(statuses ?? ['all'])], ...tags.map((tag) => [`#${tag}`])]
      .map((keys) => keys.map((key) => this.lists.get(key) ?? []))
      .sort((a, b) => size(a) - size(b));
    for (let id = after; ; yield id) {
      const below = id;
      id = shortest
        .flatMap((ids) => ids[(below === undefined ? ids.length : rank(ids, below)) - 1] ?? [])
        .sort()
        .pop();
      if (id === undefined) return;
    }
  }
}
