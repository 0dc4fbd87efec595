import type { Frame, Switch } from '../contract.js';
import { parentForSwitches } from './ancestry.js';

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
  for (let node = scope; node && node.depth > (inBlock?.depth ?? 0); node = parentForSwitches(node)) {
    const held = node.held?.findLast(matches);
    if (held) return held;
  }
  return inBlock;
}

export function switchesInForce(frame: Frame): Switch[] {
  const keys = new Set<Switch['key']>();
  for (let node = frame.scope; node; node = node.up) for (const { key } of node.held ?? []) keys.add(key);
  for (const { key } of frame.switches) keys.add(key);
  return [...keys].flatMap((key) => findSwitch(frame, key) ?? []);
}
