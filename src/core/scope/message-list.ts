import { checkKeys, checkOptional, isThenable, show } from '../base/checks.js';
import { runnerFor } from '../context/bind.js';
import { ROOT_CONTEXT } from '../context/otel-api.js';
import { report, reportSite } from '../context/problems.js';
import { currentFrame, shared } from '../context/store.js';
import type { ScopeState } from '../contract.js';
import { readEntry } from '../message/list-entry.js';
import { pushFor } from '../message/push.js';
import { checkLevel } from '../types/levels.js';
import type { MessageInput, MessageListOptions } from '../types/message.js';

function listThatTells<T>(tell: (entry: T) => void): T[] {
  const list: T[] = [];
  const push = (...entries: T[]): number => {
    for (const entry of entries) tell(entry);
    return Array.prototype.push.apply(list, entries);
  };
  // Not enumerable, so the list still equals a plain array in old tests.
  return Object.defineProperty(list, 'push', { value: push, writable: true, configurable: true });
}

/**
 * An array whose `push` also pushes a message to whichever scope is current. `CurrentScope.messageList` is safer,
 * since its messages reach the right caller even where the context is lost.
 */
export function messageList<T extends string | MessageInput = string>(): T[];
export function messageList<T>(toMessage: (entry: T) => string | MessageInput): T[];
export function messageList<T>(toMessage?: (entry: T) => string | MessageInput): T[] {
  checkOptional('messageList', 'toMessage', toMessage, 'function');
  return listThatTells((entry) => pushFor(entry, toMessage ? () => toMessage(entry) : entry));
}

/** A list that belongs to a scope, or to the root. */
export function listOf<T>(owner: ScopeState | undefined, options: MessageListOptions<T> = {}): T[] {
  checkKeys('messageList', options, ['level', 'toMessage']);
  const { level, toMessage } = options;
  checkLevel('messageList', level);
  checkOptional('messageList', 'toMessage', toMessage, 'function');
  let heard = 0;
  const list = listThatTells<T>((entry) => {
    heard++;
    const input = (): unknown => {
      const given = toMessage ? toMessage(entry) : entry;
      return toMessage && isThenable(given) ? given : readEntry(given, level);
    };
    const { scope, writers } = currentFrame();
    if (isWithin(scope, owner)) return pushFor(entry, input);
    if (shared.debug) reportStray(owner, scope);
    const frame = { scope: owner, switches: owner?.frame.switches ?? [], writers };
    runnerFor(frame, owner?.telemetry ?? ROOT_CONTEXT)(() => pushFor(entry, input));
  });
  if (shared.debug) owner?.onEnd(() => reportUnheard(owner, list.length - heard));
  return list;
}

/** No scope counts as below the root here: a list that was made outside every scope may be any caller's. */
function isWithin(scope: ScopeState | undefined, owner: ScopeState | undefined): boolean {
  if (!owner) return !scope;
  for (let node = scope; node && node.depth >= owner.depth; node = node.up) {
    // A scope no longer links to ancestors that have ended.
    if (node === owner || (owner.outcome && node.parentId === owner.id)) return true;
  }
  return false;
}

function reportStray(owner: ScopeState | undefined, found: ScopeState | undefined): void {
  const other =
    found?.name === owner?.name ? "another call's scope of that name" : `another scope, ${show(found?.name)}`;
  const context = found ? `in the context of ${other}` : 'outside every scope';
  const list = owner ? `The list of the scope ${show(owner.name)}` : 'A list that was made outside every scope';
  reportSite('wrong-context', (site) => `${list} got a push ${context}, at ${site}. Use bind on the way there`);
}

function reportUnheard(owner: ScopeState, count: number): void {
  if (count <= 0) return;
  const text = `The list of the scope ${show(owner.name)} got ${count} entries by other means than its push method`;
  report('dropped', `${text}, and no sink heard them`, undefined, count);
}
