import { check, isRecord } from '../../core/base/checks.js';
import type { Level } from '../../core/types/levels.js';
import { Capture, type CaptureOptions, callersFrame, muted, uncaptured } from './calls.js';
import { patch } from './patch.js';
import { givenIn, type Info, readInfo } from './winston-info.js';

/** A winston logger, one of its children, or the package itself for its default logger. */
export interface WinstonLogger {
  child(fields: object): unknown;
}

interface Format {
  readonly options?: unknown;
  transform(info: Info, options: unknown): unknown;
}

interface Root {
  readonly silent?: boolean;
  format: Format;
  isLevelEnabled?(level: string): boolean;
}

const LEVEL = Symbol.for('level');

/** The names in winston's three sets of levels that are not `info` to us. */
const LEVELS = new Map<unknown, Level>([
  ...['emerg', 'alert', 'crit', 'fatal'].map((name) => [name, 'fatal'] as const),
  ['error', 'error'],
  ...['warn', 'warning'].map((name) => [name, 'warn'] as const),
  ...['http', 'verbose', 'debug'].map((name) => [name, 'debug'] as const),
  ...['silly', 'trace'].map((name) => [name, 'trace'] as const),
]);

/**
 * Makes each call of a winston logger and its children inside a scope a message of that scope. Returns the undoing.
 *
 * @example
 * captureWinston(logger);
 */
export function captureWinston(logger: WinstonLogger, options: CaptureOptions = {}): () => void {
  const capture = new Capture('captureWinston', 'winston', options);
  const root = rootOf(logger);
  const ahead = new FormattedAhead(root);
  const undo = patch(root, 'write', (original, self, args) => {
    const frame = callersFrame();
    const [info] = args as [Info];
    if (!frame) return Reflect.apply(original, self, args);
    if (root.silent || !isRecord(info)) return muted(frame, () => Reflect.apply(original, self, args));
    info[LEVEL] ||= info.level;
    const name = info[LEVEL] as string;
    const level = LEVELS.get(name) ?? 'info';
    let outcome: () => unknown;
    try {
      const given = givenIn(info);
      const formatted = uncaptured(() => root.format.transform(info, root.format.options));
      outcome = () => formatted;
      if (isRecord(formatted) && root.isLevelEnabled?.(name) !== false) {
        capture.publish(frame, level, () => readInfo(formatted, given));
        if (!capture.prints(frame, level)) return true;
      }
    } catch (error) {
      outcome = () => {
        throw error;
      };
    }
    ahead.add(info, outcome);
    return muted(frame, () => Reflect.apply(original, self, args));
  });
  return () => {
    undo();
    ahead.close();
  };
}

/** A child only adds its fields and hands the entry to the logger that it inherits from, which is the stream. */
function rootOf(logger: WinstonLogger): Root {
  let root = typeof logger?.child === 'function' ? logger.child({}) : undefined;
  while (isRecord(root) && !Object.hasOwn(root, '_writableState')) root = Object.getPrototypeOf(root);
  const usable = typeof (root as Root | undefined)?.format?.transform === 'function';
  check('captureWinston', usable, 'logger', 'a logger of winston 3', logger);
  return root as Root;
}

/**
 * Behind a slow transport, winston formats an entry only when its turn comes, by when the scope may have ended.
 * So an entry is formatted at its call, and winston gets that result in place of running the formats again.
 */
class FormattedAhead {
  private readonly root: Root;
  /** A list for each, since one object may be logged twice. It is as long as winston's own buffer. */
  private readonly outcomes = new Map<unknown, (() => unknown)[]>();
  private undo: (() => void) | undefined;
  private closed = false;

  constructor(root: Root) {
    this.root = root;
  }

  add(info: Info, outcome: () => unknown): void {
    this.outcomes.set(info, [...(this.outcomes.get(info) ?? []), outcome]);
    this.undo ??= patch(this.root, '_transform', (original, self, args) =>
      this.transform(args[0], () => Reflect.apply(original, self, args)),
    );
  }

  /** Takes effect once the entries that wait have had their turn. */
  close(): void {
    this.closed = true;
    if (this.outcomes.size === 0) this.undo?.();
  }

  private transform(info: unknown, proceed: () => unknown): unknown {
    const { root, outcomes } = this;
    const outcome = outcomes.get(info)?.shift();
    if (!outcome) return proceed();
    if (outcomes.get(info)?.length === 0) outcomes.delete(info);
    if (this.closed) this.close();
    const { format } = root;
    const standIn: Format = {
      transform() {
        // Put back first: the next entry may be taken up before `proceed` returns.
        root.format = format;
        return outcome();
      },
    };
    root.format = standIn;
    try {
      return proceed();
    } finally {
      if (root.format === standIn) root.format = format;
    }
  }
}
