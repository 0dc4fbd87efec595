import type { Level, Message } from '../../src/core/for-sinks.js';
import { checkVersion, contextOf, isBefore, withContext } from '../../src/core/for-sinks.js';
import { type Buffered, exit, flushAtExit } from './exit.js';
import { fieldsOf } from './fields.js';
import type { Output } from './output.js';

const OPENED = ['ready', 'error'];

/** The part of a pino logger that the sink uses. */
export interface PinoLogger extends Record<Level, (fields: object, text: string) => void> {
  level: string;
  child(bindings: object, options: { level: string }): unknown;
  bindings(): Record<string, unknown>;
  flush(callback: (error?: Error) => void): void;
}

/** Logs through the user's logger, with its formatters, redaction, transports and buffering. */
export class PinoOutput implements Output {
  readonly dropped = 0;
  private readonly parent: PinoLogger;
  private readonly logger: PinoLogger;
  private readonly bound: string[];
  private readonly stream: Buffered | undefined;
  /** Whether the logger's `flush` takes a callback. */
  private readonly callsBack: boolean;
  private time = 0;

  constructor(parent: PinoLogger) {
    const { version } = parent as { version?: unknown };
    // An earlier `child` ignores the level, and lines below the parent's would be lost.
    checkVersion('loggerSink', 'pino', '6.13', version);
    this.callsBack = !isBefore(version, '8.16');
    this.parent = parent;
    // The scope and the sink have decided on the level already.
    this.logger = parent.child({}, { level: 'trace' }) as PinoLogger;
    this.bound = Object.keys(parent.bindings());
    this.stream = slotOf<Buffered>(parent, 'pino.stream')?.value;
    if (this.stream) flushAtExit(this.stream);
    // pino has no argument for a line's time, and a `time` field would repeat the key.
    const clock = slotOf<() => string>(parent, 'pino.time');
    if (clock) Object.assign(this.logger, { [clock.key]: () => withTime(clock.value(), this.time) });
  }

  write(message: Message): void {
    if (this.parent.level === 'silent') return;
    const fields = fieldsOf(message);
    for (const key of this.bound) fields[key] = undefined;
    if (message.error && fields.err) fields.err = asError(fields.err, message.error.name);
    this.time = message.time;
    // OpenTelemetry's pino instrumentation reads the active span, which for a held line has moved on.
    withContext(contextOf(message), () => this.logger[message.level](fields, message.text));
    if (exit.begun) this.stream?.flushSync?.();
  }

  flush(): Promise<void> {
    if (!this.callsBack) return flushStream(this.stream);
    return new Promise((resolve, reject) => this.logger.flush((error) => (error ? reject(error) : resolve())));
  }

  close(): void {}
}

interface Destination extends Buffered {
  fd?: number;
  once?(event: string, listener: (error?: Error) => void): unknown;
  off?(event: string, listener: (error?: Error) => void): unknown;
}

async function flushStream(stream: Destination | undefined): Promise<void> {
  // A file that is still being opened refuses `flushSync`.
  if (stream?.fd === -1) {
    await new Promise<void>((resolve, reject) => {
      const settle = (error?: Error): void => {
        for (const event of OPENED) stream.off?.(event, settle);
        error ? reject(error) : resolve();
      };
      for (const event of OPENED) stream.once?.(event, settle);
    });
  }
  stream?.flushSync?.();
}

/** Finds one of `pino.symbols` by its name, since the logger may come from any copy of pino. */
function slotOf<T>(logger: object, name: string): { key: symbol; value: T } | undefined {
  for (let owner: object | null = logger; owner; owner = Object.getPrototypeOf(owner)) {
    const key = Object.getOwnPropertySymbols(owner).find((symbol) => symbol.description === name);
    if (key) return { key, value: Reflect.get(logger, key) as T };
  }
  return undefined;
}

/** Puts `time` in place of now, in whichever of pino's three standard formats the logger writes. */
function withTime(field: string, time: number): string {
  return field.replace(/(?<=:)(?:(\d{13})|(\d{10})|"[\d-]{10}T[\d:.]+Z")$/, (_, milliseconds, seconds) => {
    if (milliseconds) return String(time);
    return seconds ? String(Math.round(time / 1000)) : `"${new Date(time).toISOString()}"`;
  });
}

/** pino's error serializer takes the type from the constructor, or from `name` when there is none. */
function asError(fields: unknown, name: string): object {
  return Object.assign(Object.create(null, { name: { value: name } }), fields);
}
