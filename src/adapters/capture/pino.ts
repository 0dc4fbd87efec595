import { isDisabled, type PinoLogger, slotOf } from '../../../sinks/logger/pino/logger.js';
import { check, isRecord } from '../../core/base/checks.js';
import type { Fields } from '../../core/message/shapes.js';
import { type Level, RANK } from '../../core/types/levels.js';
import {
  Capture,
  type CaptureOptions,
  callersFrame,
  dataOf,
  type Line,
  parseLine,
  type ScopeFrame,
  uncaptured,
} from './calls.js';
import { errorOfStack } from './errors.js';
import { patch } from './patch.js';

/** On a stream that pino tells about each line before it writes it. */
const WANTS_DETAILS = Symbol.for('pino.metadata');
const DETAILS = ['lastLevel', 'lastObj', 'lastMsg', 'lastTime', 'lastLogger'] as const;
/** An error that filled a `%s`. pino has formatted the text before we see the call. */
const PRINTED_ERROR = /\b\w{0,100}(?:Error|Exception)(?: \[\w+\])?: .+/s;
const GRAVEST_FIRST = Object.keys(RANK).reverse() as Level[];

type Stream = { [WANTS_DETAILS]?: boolean; write(line: string): unknown } & {
  [Key in (typeof DETAILS)[number]]?: unknown;
};

interface Keys {
  readonly message: string;
  readonly error: string;
  readonly nested: string | undefined;
  /** The value of pino's own `hostname`. */
  readonly host: string | undefined;
}

/** A finished line, with what pino told about it. */
interface Written {
  readonly level: Level;
  readonly line: string;
  /** The call's own fields, before serializers and redaction. */
  readonly given: unknown;
  /** The JSON of the time that pino put in, or nothing. */
  readonly time: string;
}

/**
 * Makes each call of a pino logger and its children inside a scope a message of that scope. Returns the undoing.
 *
 * @example
 * capturePino(app.log);
 */
export function capturePino(logger: PinoLogger, options: CaptureOptions = {}): () => void {
  const capture = new Capture('capturePino', 'pino', options);
  const write = isRecord(logger) ? slotOf(logger, 'pino.write') : undefined;
  const stream = write && slotOf<Stream>(logger, 'pino.stream');
  if (!write && isDisabled(logger)) return () => {};
  check('capturePino', write !== undefined && stream !== undefined, 'logger', 'a pino logger', logger);
  const keys: Keys = {
    message: slotOf<string>(logger, 'pino.messageKey')?.value ?? 'msg',
    error: slotOf<string>(logger, 'pino.errorKey')?.value ?? 'err',
    nested: slotOf<string | null>(logger, 'pino.nestedKey')?.value ?? undefined,
    host: globalThis.process?.getBuiltinModule?.('node:os')?.hostname(),
  };
  const holder = logger as unknown as Record<symbol, Stream>;

  // The finished line is read on its way to the stream. Only there have redaction, serializers and hooks all had their say.
  return patch(logger, write.key, (original, self, args) => {
    const frame = callersFrame();
    if (!frame) return Reflect.apply(original, self, args);
    const real = holder[stream.key] as Stream;
    const tap = new Tap(real, capture, frame);
    holder[stream.key] = tap;
    try {
      return uncaptured(() => Reflect.apply(original, self, args));
    } finally {
      holder[stream.key] = real;
      for (const written of tap.lines) capture.publish(frame, written.level, () => readLine(written, keys));
    }
  });
}

class Tap implements Stream {
  readonly [WANTS_DETAILS] = true;
  /** More than one if a serializer logs. */
  readonly lines: Written[] = [];
  lastLevel = 0;
  private readonly real: Stream;
  private readonly capture: Capture;
  private readonly frame: ScopeFrame;

  constructor(real: Stream, capture: Capture, frame: ScopeFrame) {
    this.real = real;
    this.capture = capture;
    this.frame = frame;
  }

  write(line: string): void {
    const { real } = this;
    const { lastObj, lastTime, lastLogger } = this as Stream;
    const label = (lastLogger as { levels?: { labels?: string[] } } | undefined)?.levels?.labels?.[this.lastLevel];
    const level =
      GRAVEST_FIRST.find((name) => name === label) ??
      GRAVEST_FIRST.find((name) => this.lastLevel >= RANK[name]) ??
      'trace';
    this.lines.push({ level, line, given: lastObj, time: String(lastTime ?? '') });
    if (!this.capture.prints(this.frame, level)) return;
    if (real[WANTS_DETAILS] === true) for (const key of DETAILS) real[key] = (this as Stream)[key];
    real.write(line);
  }
}

function readLine(written: Written, keys: Keys): Line {
  const values = [written.given];
  const parsed = parseLine(written.line);
  // A hook may have rewritten it.
  if (!parsed) return { text: written.line.trimEnd(), values };
  const fields = withoutStamps(parsed, written, keys);
  const nested = keys.nested === undefined ? undefined : fields[keys.nested];
  const own = isRecord(nested) ? nested : fields;
  const text = takeText(keys.message in fields ? fields : own, keys.message);
  const error = takeError(own, keys.error);
  if (own !== fields && !dataOf(own)) delete fields[keys.nested as string];
  const printed = text === error?.message ? undefined : PRINTED_ERROR.exec(text)?.[0];
  const quoted = printed === undefined ? [] : [errorOfStack(printed)];
  return { text, data: dataOf(fields), error, values, quoted };
}

/** Leaves out what pino puts on every line. A field of the same name from a call or a child stays. */
function withoutStamps(line: Fields, { given, time }: Written, { nested, host }: Keys): Fields {
  const own = nested === undefined && isRecord(given) ? given : {};
  const isStamp = (key: string): boolean => {
    if (key === 'time') return time === String(line.time) || time.startsWith(JSON.stringify(line.time));
    if (key === 'pid') return line.pid === globalThis.process?.pid;
    return key === 'level' || (key === 'hostname' && line.hostname === host);
  };
  // Copied, since deleting any field but the last makes an object slow to read.
  const fields: Fields = {};
  for (const key of Object.keys(line)) {
    if (key === '__proto__') Object.defineProperty(fields, key, { value: line[key], enumerable: true });
    else if (!isStamp(key) || (Object.hasOwn(own, key) && own[key] !== undefined)) fields[key] = line[key];
  }
  return fields;
}

function takeText(fields: Fields, key: string): string {
  const { [key]: text = '' } = fields;
  // pino takes any value as a message, and an object is data, where it can be redacted.
  if (typeof text === 'object') return '[no text]';
  delete fields[key];
  return String(text);
}

function takeError(fields: Fields, key: string): Fields | undefined {
  const written = fields[key];
  if (!isRecord(written) || typeof written.message !== 'string') return undefined;
  delete fields[key];
  const { type: name, ...rest } = written;
  return { name, ...rest };
}
