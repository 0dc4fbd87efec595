import type { Json, JsonObject, Level, Message } from '../../../src/core/for-sinks.js';
import { asSink, checkVersion, contextOf, isBefore, isSpanActive, withContext } from '../../../src/core/for-sinks.js';
import { exit, flushAtExit } from '../exit.js';
import { errorField } from '../fields.js';
import type { Layout } from '../layout.js';
import type { Output } from '../output.js';
import { Hiding } from './hiding.js';
import { methodsOf, openChild } from './levels.js';
import { type FullLogger, keysWrittenBy, slotOf } from './logger.js';
import { addScopeFields, ScopeFields } from './scope-fields.js';
import { flushStream, lenient, type PinoStream } from './streams.js';

const STANDARD_TIME = /(?<=:)(?:(\d{13})|(\d{10})|"[\d-]{10}T[\d:.]+Z")$/;

type Methods = Record<string, (fields: object, text: string) => void>;

/** Logs through the user's logger, with its formatters, redaction, transports and buffering. */
export class PinoOutput implements Output {
  readonly dropped = 0;
  readonly ownKeys: string[];
  private readonly parent: FullLogger;
  private readonly logger: Methods;
  /** For the lines that `hold: 'error'` lets out, which a multistream's levels would stop. */
  private readonly detailLogger: Methods;
  private readonly methods: Record<Level, string>;
  private readonly hiding: Hiding;
  private readonly bound: string[];
  private readonly stream: PinoStream | undefined;
  /** Whether the logger's `flush` takes a callback. */
  private readonly callsBack: boolean;
  private readonly scopeFields: ScopeFields | undefined;
  private time = 0;

  constructor(parent: FullLogger, flat: boolean) {
    // An earlier `child` ignores the level, and lines below the parent's would be lost.
    checkVersion('loggerSink', 'pino', '6.13', parent.version);
    this.callsBack = !isBefore(parent.version, '8.16');
    this.parent = parent;
    this.logger = this.detailLogger = openChild(parent) as unknown as Methods;
    this.methods = methodsOf(parent);
    this.hiding = new Hiding(parent);
    this.bound = Object.keys(parent.bindings());
    this.ownKeys = [...keysWrittenBy(parent), this.hiding.errorKey];
    if (flat) this.hiding.leaveOnlyErrorsTo(this.logger);
    const stream = slotOf<PinoStream>(parent, 'pino.stream');
    this.stream = stream?.value;
    if (stream) flushAtExit(stream.value);
    if (stream?.value.streams) {
      this.detailLogger = Object.create(this.logger, { [stream.key]: { value: lenient(stream.value) } });
    }
    this.scopeFields = ScopeFields.ifSafe(this.logger, this.hiding, this.ownKeys, this.stream);
    // pino has no argument for a line's time, and a `time` field would repeat the key.
    const clock = slotOf<() => string>(parent, 'pino.time');
    if (clock) Object.assign(this.logger, { [clock.key]: restamped(clock.value.bind(parent), () => this.time) });
  }

  write(message: Message, _more?: boolean, detail?: boolean, layout?: Layout): void {
    if (this.parent.level === 'silent') return;
    const fields = this.fieldsOf(message, layout);
    const logger = detail ? this.detailLogger : this.logger;
    const log = (): void => logger[this.methods[message.level]]?.(fields, message.text);
    this.time = message.time;
    this.scopeFields?.bind(message);
    // OpenTelemetry's pino instrumentation reads the active span, which for a held line has moved on.
    asSink(isSpanActive(message) ? log : () => withContext(contextOf(message), log));
    if (exit.begun) this.stream?.flushSync?.();
  }

  flush(): Promise<void> {
    if (this.stream) return flushStream(this.stream, this.callsBack);
    return new Promise((resolve, reject) => this.parent.flush((error) => (error ? reject(error) : resolve())));
  }

  close(): void {}

  /** Has no key without a value, which would erase what a mixin gave. */
  private fieldsOf(message: Message, layout: Layout | undefined): Record<string, unknown> {
    const { hiding } = this;
    const { code, attributes, data, error } = message;
    const fields: Record<string, unknown> = {};
    if (code !== undefined) fields.code = code;
    if (!this.scopeFields) addScopeFields(fields, message);
    const shownAttributes = hiding.fields(attributes) as JsonObject | undefined;
    const shownData = hiding.fields(data) as Json | undefined;
    if (layout) Object.assign(fields, layout.fields(shownAttributes, shownData, message.source));
    else {
      if (shownAttributes) fields.attributes = shownAttributes;
      if (message.source !== undefined) fields.source = message.source;
      if (shownData !== undefined) fields.data = shownData;
    }
    if (error) fields[hiding.errorKey] = hiding.error(errorField(error), error.name);
    if (message.late) fields.late = true;
    for (const key of this.bound) if (key in fields) fields[key] = undefined;
    return fields;
  }
}

/** Many lines share a millisecond, so the last stamp is kept. Where it holds the push time, the clock need not be read again. */
function restamped(clock: () => string, pushTime: () => number): () => string {
  let last = { time: Number.NaN, stamp: '' };
  return () => {
    const time = pushTime();
    if (time === last.time) return last.stamp;
    const now = clock();
    if (!STANDARD_TIME.test(now)) return now;
    last = { time, stamp: withTime(now, time) };
    return last.stamp;
  };
}

/** Puts `time` in place of now, in whichever of pino's three standard formats the logger writes. */
function withTime(field: string, time: number): string {
  return field.replace(STANDARD_TIME, (_, milliseconds, seconds) => {
    if (milliseconds) return String(time);
    return seconds ? String(Math.round(time / 1000)) : `"${new Date(time).toISOString()}"`;
  });
}
