import type { RunMessage } from '../../../protocol/reducer.js';
import { KINDS, unseenFrom } from '../run/sieve.js';

/** The most groups that warnings may start, and errors again. Further problems go into one group of others. */
const MOST = { code: 50, text: 5 };

export interface Group {
  /** It holds the problems that found no room for a group of their own. */
  readonly others: boolean;
  /** A new list whenever its contents change. */
  messages: readonly RunMessage[];
}

/** Sorts problems by their code, or by their text if they have none. As a run grows, it reads only the new ones. */
export class Grouping {
  private seen: readonly RunMessage[] = [];
  private readonly groups = new Map<string, Group & { readonly sort: string }>();
  private readonly sizes = new Map<string, number>();

  /** The groups, in the order in which they first showed. */
  read(messages: readonly RunMessage[]): Group[] {
    const from = unseenFrom(messages, this.seen);
    const oldest = from === 0 ? Number.POSITIVE_INFINITY : (messages[0]?.position ?? 0);
    this.seen = messages;
    for (const [key, group] of this.groups) {
      const kept = group.messages.findIndex(({ position }) => position >= oldest);
      if (kept > 0) group.messages = group.messages.slice(kept);
      if (kept >= 0) continue;
      this.groups.delete(key);
      this.resize(group.sort, -1);
    }
    const added = new Map<Group, RunMessage[]>();
    for (const message of messages.slice(from)) {
      if (!isProblem(message)) continue;
      const group = this.groupOf(message);
      if (!added.get(group)?.push(message)) added.set(group, [message]);
    }
    for (const [group, more] of added) group.messages = group.messages.concat(more);
    return [...this.groups.values()];
  }

  private groupOf(message: RunMessage): Group {
    const by = message.code ? 'code' : 'text';
    const own = `${by} ${message[by]}`;
    const known = this.groups.get(own);
    if (known) return known;
    const kind = KINDS.errors(message) ? 'errors' : 'warnings';
    const others = (this.sizes.get(by + kind) ?? 0) >= MOST[by];
    const key = others ? kind : own;
    let group = this.groups.get(key);
    if (!group) {
      group = { others, messages: [], sort: others ? kind : by + kind };
      this.groups.set(key, group);
      this.resize(group.sort, 1);
    }
    return group;
  }

  private resize(sort: string, change: number): void {
    this.sizes.set(sort, (this.sizes.get(sort) ?? 0) + change);
  }
}

export function isProblem(message: RunMessage): boolean {
  return KINDS.warnings(message) || KINDS.errors(message);
}
