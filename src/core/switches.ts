import type { Frame } from './store.js';
import { Wall } from './wall.js';

/** One setting of a switcher or disabler. */
export interface Switch {
  /** The definition; or, for a portable switcher, its name, which is all that a carrier knows of it. */
  readonly key: object | string;
  readonly name: string;
  readonly kind: 'switcher' | 'disabler';
  readonly value: unknown;
  /** The depth of the scope in which it was set. */
  readonly depth: number;
  /** It may be turned off later, so what it covers has to be kept. */
  revocable: boolean;
  /** Turning this off reaches every frame that holds the switch. */
  alive: boolean;
  readonly site: string | undefined;
}

/** Drops what can never be seen again, so that a task which reschedules itself does not pile up switches. */
export function addSwitch(switches: readonly Switch[], added: Switch): Switch[] {
  const covered = new Set<Switch['key']>();
  const kept: Switch[] = [];
  for (const entry of [...switches, added].reverse()) {
    if (!entry.alive || covered.has(entry.key)) continue;
    if (!entry.revocable) covered.add(entry.key);
    kept.push(entry);
  }
  return kept.reverse();
}

/** The innermost setting: a block's, unless a scope opened inside that block holds another. */
export function findSwitch({ scope, switches }: Frame, key: Switch['key']): Switch | undefined {
  const matches = (candidate: Switch): boolean => candidate.key === key && candidate.alive;
  const inBlock = switches.findLast(matches);
  for (let node = scope; node && node.depth > (inBlock?.depth ?? 0); node = node.up) {
    const held = node.held?.findLast(matches);
    if (held) return held;
    if (node.wall === Wall.all) break;
  }
  return inBlock;
}

export function switchesInForce(frame: Frame): Switch[] {
  const keys = new Set<Switch['key']>();
  for (let node = frame.scope; node; node = node.up) for (const { key } of node.held ?? []) keys.add(key);
  for (const { key } of frame.switches) keys.add(key);
  return [...keys].flatMap((key) => findSwitch(frame, key) ?? []);
}
