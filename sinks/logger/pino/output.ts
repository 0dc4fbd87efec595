import type { Encoder, Json, JsonObject, JsonWriter, Level, Message } from '../../../src/core/for-sinks.js';
import { asSink, checkVersion, contextOf, isBefore, isSpanActive, withContext } from '../../../src/core/for-sinks.js';
import { exit, flushAtExit } from '../exit.js';
import { errorField, fieldsOf } from '../fields.js';
import type { Layout } from '../layout.js';
import type { FieldEncoder, Output } from '../output.js';
import { EncodedFields } from './encoded-fields.js';
import { Hiding } from './hiding.js';
import { methodsOf, openChild } from './levels.js';
import { type FullLogger, keysWrittenBy, slotOf } from './logger.js';
import { flushStream, lenient, type PinoStream } from './streams.js';

const STANDARD_TIME = /(?<=:)(?:(\d{13})|(\d{10})|"[\d-]{10}T[\d:.]+Z")$/;

type Methods = Record<string, (fields: object, text: string) => void>;

/** Logs through the user's logger, with its formatters, redaction, transports and buffering. */
export class PinoOutput implements Output {
  readonly dropped = 0;
  readonly ownKeys: string[];
  readonly encoder: Encoder | undefined;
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
  private readonly encoded: EncodedFields | undefined;
  private time = 0;

  constructor(parent: FullLogger, flat: boolean, fields: FieldEncoder | undefined) {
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
    this.encoded = fields && EncodedFields.ifSafe(this.logger, this.hiding, this.bound, fields);
    this.encoder = this.encoded && fields?.encoder;
    // pino has no argument for a line's time, and a `time` field would repeat the key.
    const clock = slotOf<() => string>(parent, 'pino.time');
    if (clock) Object.assign(this.logger, { [clock.key]: restamped(clock.value.bind(parent), () => this.time) });
  }

  write(message: Message, _more?: boolean, detail?: boolean, layout?: Layout): void {
    if (this.parent.level === 'silent') return;
    const { hiding } = this;
    const { error } = message;
    const fields = this.encoded?.bind(message, layout) ? {} : this.fieldsOf(message, layout);
    if (error) fields[hiding.errorKey] = hiding.error(errorField(error), error.name);
    if (message.late) fields.late = true;
    for (const key of this.bound) if (key in fields) fields[key] = undefined;
    const logger = detail ? this.detailLogger : this.logger;
    const log = (): void => logger[this.methods[message.level]]?.(fields, message.text);
    this.time = message.time;
    // OpenTelemetry's pino instrumentation reads the active span, which for a held line has moved on.
    asSink(isSpanActive(message) ? log : () => withContext(contextOf(message), log));
    if (exit.begun) this.stream?.flushSync?.();
  }

  flush(): Promise<void> {
    if (this.stream) return flushStream(this.stream, this.callsBack);
    return new Promise((resolve, reject) => this.parent.flush((error) => (error ? reject(error) : resolve())));
  }

  close(): void {}

  private fieldsOf(message: Message, layout: Layout | undefined): Record<string, unknown> {
    const attributes = this.hiding.fields(message.attributes) as JsonObject | undefined;
    const data = this.hiding.fields(dataOf(message)) as Json | undefined;
    const unchanged = attributes === message.attributes && data === message.data;
    return fieldsOf(unchanged ? message : { ...message, attributes, data }, layout);
  }
}

/** No copy has a method, so one that does is a writer with the data as JSON. */
function dataOf({ data }: Message): Json | undefined {
  const writer = data as Partial<JsonWriter> | null | undefined;
  return typeof writer?.text === 'function' ? JSON.parse(writer.text(0)) : data;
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
