import { isDisabled, type PinoLogger, slotOf } from '../../../sinks/logger/pino/logger.js';
import { check, isRecord } from '../../core/base/checks.js';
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
import { patch } from './patch.js';

/** On a stream that pino tells about each line before it writes it. */
const WANTS_DETAILS = Symbol.for('pino.metadata');
const DETAILS = ['lastLevel', 'lastObj', 'lastMsg', 'lastTime', 'lastLogger'] as const;
const GRAVEST_FIRST = Object.keys(RANK).reverse() as Level[];

type Stream = { [WANTS_DETAILS]?: boolean; write(line: string): unknown } & {
  [Key in (typeof DETAILS)[number]]?: unknown;
};

interface Keys {
  readonly message: string;
  readonly error: string;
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
      for (const [level, line] of tap.lines) capture.publish(frame, level, () => readLine(line, keys));
    }
  });
}

class Tap implements Stream {
  readonly [WANTS_DETAILS] = true;
  /** More than one if a serializer logs. */
  readonly lines: [Level, string][] = [];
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
    const level = GRAVEST_FIRST.find((name) => this.lastLevel >= RANK[name]) ?? 'trace';
    this.lines.push([level, line]);
    if (!this.capture.prints(this.frame, level)) return;
    if (real[WANTS_DETAILS] === true) for (const key of DETAILS) real[key] = (this as Stream)[key];
    real.write(line);
  }
}

function readLine(line: string, keys: Keys): Line {
  const parsed = parseLine(line);
  // A hook may have rewritten it.
  if (!parsed) return { text: line.trimEnd() };
  const { level: _level, time: _time, pid: _pid, hostname: _host, [keys.message]: text = '', ...fields } = parsed;
  const written = fields[keys.error];
  // pino takes any value as a message, and an object is data, where it can be redacted.
  if (typeof text === 'object') fields[keys.message] = text;
  if (!isRecord(written) || typeof written.message !== 'string') return { text: textOf(text), data: dataOf(fields) };
  delete fields[keys.error];
  const { type: name, ...rest } = written;
  return { text: textOf(text), data: dataOf(fields), error: { name, ...rest } };
}

function textOf(text: unknown): string {
  return typeof text === 'object' ? '[no text]' : String(text);
}
