import type { Frame, Switch } from '../contract.js';
import { parentForSwitches } from './ancestry.js';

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

/** What `findSwitch` gives for each key, in one pass. */
export function switchesInForce({ scope, switches }: Frame): Switch[] {
  const inBlocks = new Map<Switch['key'], Switch>();
  for (const entry of switches) if (entry.alive && !entry.reads) inBlocks.set(entry.key, entry);
  const inForce = new Map<Switch['key'], Switch>();
  for (let node = scope; node; node = parentForSwitches(node)) {
    if (!node.held) continue;
    for (const held of node.held) {
      const wins = held.alive && node.depth > (inBlocks.get(held.key)?.depth ?? 0);
      if (wins && !inForce.has(held.key)) inForce.set(held.key, held);
    }
  }
  for (const [key, entry] of inBlocks) if (!inForce.has(key)) inForce.set(key, entry);
  return [...inForce.values()];
}
