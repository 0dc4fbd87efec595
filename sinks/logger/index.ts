import type { Message, Scope } from '../../src/core/for-sinks.js';
import {
  check,
  checkKeys,
  checkLevel,
  flushAll,
  isRecord,
  type Level,
  levelOf,
  type SinkObject,
  Tally,
  withHints,
} from '../../src/core/for-sinks.js';
import { Hold } from './hold.js';
import { host } from './node/host.js';
import type { LineStream, Output } from './output.js';
import { type PinoLogger, PinoOutput } from './pino.js';

export interface LoggerOptions {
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
}

export interface LoggerSink extends SinkObject {
  /** How many lines were lost. */
  readonly dropped: number;
  /** Writes every line, held ones too. A stream or logger that was passed in stays open. */
  close(): Promise<void>;
}

/**
 * Writes pino JSON lines, in batches.
 *
 * @example
 * configure({ sinks: [loggerSink({ destination: 'app.log', hold: 'error' })] });
 */
export function loggerSink(options: LoggerOptions = {}): LoggerSink {
  // Two easy slips, which would otherwise be told as an unknown option.
  if (isRecord(options) && 'sequence' in options)
    throw new TypeError('loggerSink was listed as a sink; call it: loggerSink()');
  if (isRecord(options) && 'child' in options) throw new TypeError('loggerSink: pass a pino logger as { logger }');
  checkKeys('loggerSink', options, ['destination', 'logger', 'level', 'hold']);
  const { level, hold: mode } = options;
  checkLevel('loggerSink', level);
  check('loggerSink', mode === undefined || mode === 'end' || mode === 'error', 'hold', "'end' or 'error'", mode);
  const output = openOutput(options);
  const hold = mode && new Hold(mode, level, output);
  const afterClose = new Tally('dropped', (count) => `${count} message(s) came to a logger sink after it was closed`);
  let closing: Promise<void> | undefined;
  host.hookExit();

  const sink: LoggerSink = {
    level: mode === 'error' ? 'trace' : level,
    get dropped(): number {
      return output.dropped + afterClose.total + (hold?.lost.total ?? 0);
    },
    write(message: Message, scope: Scope | undefined): void {
      if (closing) afterClose.add(1);
      else if (hold) hold.write(message, scope, levelOf(scope));
      else output.write(message);
    },
    onScopeStart: hold && ((scope, outermost) => hold.start(scope, outermost)),
    onScopeEnd: hold && ((scope, { outcome }) => hold.end(scope, outcome)),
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
  // A user's logger runs the user's hooks and serializers.
  return withHints({ trusted: options.logger === undefined }, sink);
}

function openOutput({ destination, logger }: LoggerOptions): Output {
  if (logger !== undefined) {
    if (destination !== undefined) throw new TypeError('loggerSink: give a destination or a logger, not both');
    const usable = [logger?.child, logger?.bindings, logger?.flush].every((method) => typeof method === 'function');
    check('loggerSink', usable, 'logger', 'a pino logger', logger);
    return new PinoOutput(logger);
  }
  const named = destination instanceof URL || (typeof destination === 'string' && destination !== '');
  const usable = destination === undefined || named || typeof (destination as LineStream)?.write === 'function';
  check('loggerSink', usable, 'destination', 'a path or a stream', destination);
  return host.open(destination);
}
