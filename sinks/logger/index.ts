import type { Message, Scope, ScopeResult } from '../../src/core/for-sinks.js';
import {
  check,
  checkKeys,
  checkLevel,
  checkOptional,
  type FilterOption,
  flushAll,
  isRecord,
  type Level,
  levelOf,
  RANK,
  readFilter,
  type SinkObject,
  Tally,
  withHints,
} from '../../src/core/for-sinks.js';
import { Hold } from './hold.js';
import { Layout } from './layout.js';
import { host } from './node/host.js';
import type { LineStream, Output } from './output.js';
import { ownLevel } from './pino/levels.js';
import { isDisabled, isFull, type PinoLogger } from './pino/logger.js';
import { PinoOutput } from './pino/output.js';
import { mayFreeze } from './serverless.js';
import { Summaries } from './summary.js';

export interface LoggerOptions extends FilterOption {
  /** A file to append to, or a stream. stdout by default. */
  destination?: string | URL | LineStream;
  /** Your own pino logger, in place of a destination. */
  logger?: PinoLogger;
  /** Overrides the scope's level. */
  level?: Level;
  /**
   * `end` keeps a scope's lines together until it ends. `error` keeps the lines below the level, and
   * writes them only if the scope fails or pushes an error.
   */
  hold?: 'end' | 'error';
  /** Writes each line at once, and a unit of work waits for its lines. On by default on serverless hosts. */
  immediate?: boolean;
  /** Writes a line with the code `scope.ended` as each unit of work ends. */
  summary?: boolean;
  /** Puts attributes and data at the top of the line, as pino does. */
  flat?: boolean;
  /** Fields for every line, such as the service's name. */
  base?: Record<string, unknown>;
}

/** With a pino logger, `level` may be any of that logger's, so that `level: logger.level` fits. */
export interface PinoLoggerOptions extends Omit<LoggerOptions, 'level'> {
  logger: PinoLogger;
  level?: string;
}

export interface LoggerSink extends SinkObject {
  /** How many lines were lost. */
  readonly dropped: number;
  /** Writes every line, held ones too. A stream or logger that was passed in stays open. */
  close(): Promise<void>;
}

/**
 * Writes pino JSON lines.
 *
 * @example
 * configure({ sinks: [loggerSink({ destination: 'app.log', hold: 'error' })] });
 */
export function loggerSink(options: LoggerOptions | PinoLoggerOptions = {}): LoggerSink {
  // Two easy slips, which would otherwise be told as an unknown option.
  if (isRecord(options) && 'sequence' in options)
    throw new TypeError('loggerSink was listed as a sink; call it: loggerSink()');
  if (isRecord(options) && 'child' in options) throw new TypeError('loggerSink: pass a pino logger as { logger }');
  checkKeys('loggerSink', options, [
    'destination',
    'logger',
    'level',
    'filter',
    'hold',
    'immediate',
    'summary',
    'flat',
    'base',
  ]);
  const { logger, hold: mode, immediate = mayFreeze(), summary, flat = false, base } = options;
  const level = (logger ? ownLevel(logger, options.level) : options.level) as Level | undefined;
  checkLevel('loggerSink', level);
  check('loggerSink', mode === undefined || mode === 'end' || mode === 'error', 'hold', "'end' or 'error'", mode);
  check('loggerSink', typeof immediate === 'boolean', 'immediate', 'true or false', immediate);
  checkOptional('loggerSink', 'summary', summary, 'boolean');
  checkOptional('loggerSink', 'flat', flat, 'boolean');
  const accepts = readFilter('loggerSink', options);
  const opened = openOutput(options);
  const layout = flat || base !== undefined ? new Layout(flat, base, opened.ownKeys) : undefined;
  const unbatched = immediate && !logger;
  const output = layout || unbatched ? adapt(opened, layout, unbatched) : opened;
  const summaries = summary ? new Summaries() : undefined;
  const hold = mode && new Hold(mode, level, output, host.heapLimit());
  const afterClose = new Tally('dropped', (count) => `${count} message(s) came to a logger sink after it was closed`);
  let closing: Promise<void> | undefined;
  host.hookExit();

  function start(scope: Scope, outermost: boolean): void {
    hold?.start(scope, outermost);
    summaries?.start(scope, outermost);
    if (!immediate || !(outermost || scope.independent)) return;
    // A scope flushes only the sinks that it lists, but it waits for every clean-up.
    scope.onEnd((outcome) => {
      hold?.settle(scope, outcome);
      summarise(scope, { outcome, duration: Date.now() - scope.startTime, error: undefined });
      return flushAll([output]);
    });
  }

  function summarise(scope: Scope, result: ScopeResult): void {
    const line = summaries?.end(scope, result);
    if (!line || closing || RANK[line.level] < RANK[level ?? levelOf(scope)]) return;
    if (!accepts || accepts(line)) output.write(line);
  }

  function end(scope: Scope, result: ScopeResult): void {
    hold?.end(scope, result.outcome);
    summarise(scope, result);
  }

  const sink: Omit<LoggerSink, 'dropped'> = {
    level: mode === 'error' ? 'trace' : level,
    write(message: Message, scope: Scope | undefined): void {
      if (accepts && !accepts(message)) return;
      if (scope) summaries?.count(message, scope);
      // A captured error is written already, but still calls for the lines that were held.
      if (message.printed) hold?.notice(message, scope);
      else if (closing) afterClose.add(1);
      else if (hold) hold.write(message, scope, levelOf(scope));
      else output.write(message);
    },
    onScopeStart: hold || immediate || summaries ? start : undefined,
    onScopeEnd: hold || summaries ? end : undefined,
    flush(scope?: Scope): Promise<void> | undefined {
      if (mode === 'end' && !scope) hold?.writeAll();
      return output.flush();
    },
    close(): Promise<void> {
      if (!closing) hold?.writeAll();
      closing ??= Promise.resolve(flushAll([output])).then(() => output.close());
      return closing;
    },
  };
  // These keep a message, or look into its data.
  const encoder = hold || accepts || flat ? undefined : opened.encoder;
  // A user's logger runs the user's hooks and serializers.
  withHints({ trusted: !logger && !accepts, encoder }, sink);
  return withDropped(sink, () => output.dropped + afterClose.total + (hold?.lost.total ?? 0));
}

/** A getter in the literal would make V8 keep the object as a hash table, and each line look `write` up. */
function withDropped<T extends object>(object: T, get: () => number): T & { readonly dropped: number } {
  return Object.defineProperty(object, 'dropped', { enumerable: true, configurable: true, get }) as never;
}

function adapt(output: Output, layout: Layout | undefined, unbatched: boolean): Output {
  const adapted: Omit<Output, 'dropped'> = {
    write(message: Message, more?: boolean, detail?: boolean): void {
      output.write(message, more || unbatched, detail, layout);
      if (unbatched && !more) void output.flush();
    },
    flush: () => output.flush(),
    close: () => output.close(),
  };
  return withDropped(adapted, () => output.dropped);
}

function openOutput({ destination, logger, flat = false }: Omit<LoggerOptions, 'level'>): Output {
  if (logger !== undefined) {
    if (destination !== undefined) throw new TypeError('loggerSink: give a destination or a logger, not both');
    if (isFull(logger)) return new PinoOutput(logger, flat, host.newFieldEncoder?.());
    check('loggerSink', isDisabled(logger), 'logger', 'a pino logger', logger);
    return { dropped: 0, write(): void {}, flush: () => undefined, close(): void {} };
  }
  const named = destination instanceof URL || (typeof destination === 'string' && destination !== '');
  const usable = destination === undefined || named || typeof (destination as LineStream)?.write === 'function';
  check('loggerSink', usable, 'destination', 'a path or a stream', destination);
  return host.open(destination);
}
