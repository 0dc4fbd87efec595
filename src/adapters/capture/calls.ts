// What the three captures share: which calls are taken, and how they become messages.
import { checkKeys, checkOptional, isRecord } from '../../core/base/checks.js';
import { cleanText } from '../../core/base/text.js';
import { shared, singleton, storage } from '../../core/context/store.js';
import type { Frame, ScopeState } from '../../core/contract.js';
import { hideInAddresses } from '../../core/message/credentials.js';
import { isEnabled, push } from '../../core/message/push.js';
import type { Level } from '../../core/types/levels.js';
import type { ErrorInfo, Message, MessageInput } from '../../core/types/message.js';
import { hasLogFor } from '../heard.js';
import { withQuoted } from './errors.js';

export interface CaptureOptions {
  /** Keeps the lines from the watchers of a live run. `true` by default, since they were written for operators. */
  internal?: boolean;
  /** A call inside a scope goes to the sinks alone, unless none of them is a log. */
  replace?: boolean;
}

/** What a logger's call says. */
export interface Line extends Pick<MessageInput, 'text' | 'data' | 'error'> {
  /** What the text may have been made from. */
  values?: readonly unknown[];
  /** Errors that the text is known to quote. */
  quoted?: readonly ErrorInfo[];
}

export type ScopeFrame = Frame & { readonly scope: ScopeState };

const state = singleton('capture', () => ({
  /** How many captured calls are on the stack. What they call in turn is the same line on its way out. */
  depth: 0,
  /** The contexts in which a captured logger goes on writing after its call has returned. */
  muted: new WeakSet<Frame>(),
}));

export const UNREADABLE = '[unreadable]';
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** The caller's context, if its call is one to capture. */
export function callersFrame(): ScopeFrame | undefined {
  const frame = storage.getStore();
  if (!frame?.scope || frame.writers || state.depth > 0 || shared.writing > 0 || state.muted.has(frame))
    return undefined;
  return frame as ScopeFrame;
}

/** Calls the logger itself, with every capture off. */
export function uncaptured<T>(call: () => T): T {
  state.depth++;
  try {
    return call();
  } finally {
    state.depth--;
  }
}

/** `uncaptured` for a logger that buffers: its later work may write another scope's lines in this context. */
export function muted<T>(frame: Frame, call: () => T): T {
  const copy = { ...frame };
  state.muted.add(copy);
  return storage.run(copy, uncaptured, call) as T;
}

export class Capture {
  private readonly source: NonNullable<Message['source']>;
  private readonly internal: boolean;
  private readonly replace: boolean;

  constructor(where: string, source: NonNullable<Message['source']>, options: CaptureOptions) {
    checkKeys(where, options, ['internal', 'replace']);
    const { internal = true, replace = false } = options;
    checkOptional(where, 'internal', internal, 'boolean');
    checkOptional(where, 'replace', replace, 'boolean');
    this.source = source;
    this.internal = internal;
    this.replace = replace;
  }

  /** Whether the logger is to write the line as well. */
  prints({ scope }: ScopeFrame, level: Level): boolean {
    return !this.replace || !hasLogFor(scope, level);
  }

  /** `read` is called only if some sink wants the level. */
  publish(frame: ScopeFrame, level: Level, read: () => Line): void {
    if (!isEnabled(frame.scope, level)) return;
    const input = (): MessageInput => {
      const { internal } = this;
      try {
        const { text: raw, data, error, values = [], quoted = [] } = read();
        const text = hideInAddresses(cleanText(raw));
        return { text, data, error: withQuoted(error, text, values, quoted), internal };
      } catch (error) {
        return { text: UNREADABLE, error, internal };
      }
    };
    const origin = { source: this.source, printed: this.prints(frame, level) };
    uncaptured(() => push(frame, frame.scope, { input, level, origin }));
  }
}

/** An object with nothing in it is no data. */
export function dataOf(fields: object): object | undefined {
  return Object.keys(fields).length > 0 ? fields : undefined;
}

/** Reads a logger's line. Its serializers have made plain data of requests, whose addresses the copier would have cleaned. */
export function parseLine(written: string): Record<string, unknown> | undefined {
  try {
    const line = /\d{16}/.test(written) ? written.replace(STRING_OR_NUMBER, keepDigits) : written;
    const parsed: unknown = /[=@]/.test(line)
      ? JSON.parse(line, (_, value) => (typeof value === 'string' ? hideInAddresses(value) : value))
      : JSON.parse(line);
    return isRecord(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/** An integer that a number would round becomes a string, as a BigInt does in any other message. */
function keepDigits(token: string): string {
  return /^-?\d{16,}$/.test(token) && String(Number(token)) !== token ? `"${token}"` : token;
}
