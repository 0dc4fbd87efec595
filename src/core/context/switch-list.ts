import type { Switch, SwitchList } from '../contract.js';

/** Up to this length a list is an array, which is copied for each block. Beyond it, blocks share links. */
const MAX_COPIED = 16;

class Link implements SwitchList {
  readonly last: Switch;
  before: SwitchList;
  length: number;
  /** The length at which the list is next pruned. Doubling it keeps the cost for each block constant. */
  pruneAt: number;

  constructor(before: SwitchList, last: Switch, pruneAt: number) {
    this.before = before;
    this.last = last;
    this.length = before.length + 1;
    this.pruneAt = pruneAt;
  }

  findLast(matches: (entry: Switch) => boolean): Switch | undefined {
    let list: SwitchList = this;
    for (; isLink(list); list = list.before) if (matches(list.last)) return list.last;
    return list.findLast(matches);
  }

  filter(matches: (entry: Switch) => boolean): Switch[] {
    return [...this].filter(matches);
  }

  [Symbol.iterator](): Iterator<Switch> {
    const linked: Switch[] = [];
    let list: SwitchList = this;
    for (; isLink(list); list = list.before) linked.push(list.last);
    return [...list, ...linked.reverse()].values();
  }
}

function isLink(list: SwitchList): list is Link {
  return 'pruneAt' in list;
}

/** Drops what can never be seen again, so that a task which reschedules itself does not pile up switches. */
function prune(entries: Switch[]): SwitchList {
  const covered = new Set<Switch['key']>();
  const kept: Switch[] = [];
  for (const entry of entries.reverse()) {
    if (!entry.alive || covered.has(entry.key)) continue;
    if (!entry.revocable) covered.add(entry.key);
    kept.push(entry);
  }
  kept.reverse();
  if (kept.length <= MAX_COPIED) return kept;
  return kept.reduce<SwitchList>((list, entry) => new Link(list, entry, 2 * kept.length), []);
}

export function addSwitch(list: SwitchList, added: Switch): SwitchList {
  if (!isLink(list)) return prune([...list, added]);
  if (list.length >= list.pruneAt) {
    // In place, so that sibling blocks do not each repeat the work. No reader can tell the difference.
    list.before = prune([...list.before]);
    list.length = list.before.length + 1;
    list.pruneAt = 2 * list.length;
  }
  return new Link(list, added, list.pruneAt);
}

export function removeSwitch(list: SwitchList, removed: Switch): SwitchList {
  if (!isLink(list)) return list.filter((entry) => entry !== removed);
  if (list.last === removed) return list.before;
  // Readers skip a switch that is off, and the next pruning drops it.
  return removed.alive ? list.filter((entry) => entry !== removed) : list;
}
