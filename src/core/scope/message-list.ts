import { checkOptional } from '../base/checks.js';
import type { MessageInput } from '../types/message.js';
import { CurrentScope } from './current.js';

/**
 * An array whose `push` also calls `pushMessage`, for code that still takes a status parameter.
 * `toMessage` converts entries of another shape.
 *
 * @example
 * oldImport(rows, messageList());
 */
export function messageList<T extends string | MessageInput = string>(): T[];
export function messageList<T>(toMessage: (entry: T) => string | MessageInput): T[];
export function messageList<T>(toMessage?: (entry: T) => string | MessageInput): T[] {
  checkOptional('messageList', 'toMessage', toMessage, 'function');
  const list: T[] = [];
  const push = (...entries: T[]): number => {
    for (const entry of entries) CurrentScope.pushMessage(toMessage ? () => toMessage(entry) : (entry as string));
    return Array.prototype.push.apply(list, entries);
  };
  // Not enumerable, so the list still equals a plain array in old tests.
  return Object.defineProperty(list, 'push', { value: push, writable: true, configurable: true });
}
