import type { Encoder, Message } from '../../../src/core/for-sinks.js';
import { RANK } from '../../../src/core/for-sinks.js';
import { errorField, idsOf } from '../fields.js';
import type { Layout } from '../layout.js';
import { encoder, JsonBytes } from './json-bytes.js';
import { makeLabel, makePiece } from './pieces.js';

const CODE = makeLabel('code');
const ATTRIBUTES = makeLabel('attributes');
const SOURCE = makeLabel('source');
const DATA = makeLabel('data');
const ERR = makeLabel('err');
const END = makePiece('}\n');
const LATE_END = makePiece(',"late":true}\n');
/** How many bytes `fieldsText` keeps, for later lines to copy from. */
const KEPT = 16 * 1024;

/** Where a part of a line stands in the batch, and the message that it was written for. */
interface Written {
  readonly message: Message;
  readonly attributes: Message['attributes'];
  readonly start: number;
  readonly end: number;
}

/** A batch of lines in pino's format. Over half of a line repeats an earlier one, and is copied from there. */
export class Lines {
  readonly encoder: Encoder = encoder;
  private readonly json = new JsonBytes();
  /** The start of the last line, up to its text. */
  private readonly head = { time: Number.NaN, level: '', start: 0, end: 0 };
  private context: Written | undefined;
  private contexts = new Map<Message['scope'], Written>();
  /** The end of the last whole line. */
  size = 0;

  add(message: Message, layout: Layout | undefined): void {
    const { json } = this;
    // The last line was cut short: a sink before this one may have put something that is not JSON in the data.
    if (json.length !== this.size) this.rewind(this.size);
    this.writeHead(message);
    json.phrase(message.text);
    this.writeFields(message, layout);
    if (message.error !== undefined) {
      json.piece(ERR);
      json.value(errorField(message.error));
    }
    json.piece(message.late ? LATE_END : END);
    this.size = json.length;
  }

  /** The part of a line between its text and its error, for a logger that writes the rest. */
  fieldsText(message: Message, layout: Layout | undefined): string {
    if (this.json.length > KEPT) this.rewind(0);
    const start = this.json.length;
    this.writeFields(message, layout);
    return this.json.text(start);
  }

  /** The next line overwrites what this returns. */
  take(): Buffer {
    const batch = this.json.bytes.subarray(0, this.size);
    this.rewind(0);
    return batch;
  }

  private rewind(size: number): void {
    this.size = this.json.length = size;
    this.head.level = '';
    this.context = undefined;
    // A cleared map's old table points to its next, so one in the old heap would keep every later batch's messages.
    if (this.contexts.size > 0) this.contexts = new Map();
  }

  private writeHead({ time, level }: Message): void {
    const { json, head } = this;
    if (head.time === time && head.level === level) json.copy(json, head.start, head.end);
    else this.changeHead(time, level);
  }

  private changeHead(time: number, level: Message['level']): void {
    const { json, head } = this;
    const start = json.length;
    json.raw(`{"level":${RANK[level]},"time":${time},"msg":`);
    head.time = time;
    head.level = level;
    head.start = start;
    head.end = json.length;
  }

  private writeFields(message: Message, layout: Layout | undefined): void {
    const { json } = this;
    const { code, data, source } = message;
    if (code !== undefined) {
      json.piece(CODE);
      json.phrase(code);
    }
    this.writeContext(message, layout ? undefined : message.attributes);
    if (layout) return json.fields(layout.fields(message.attributes, data, source));
    if (source !== undefined) {
      json.piece(SOURCE);
      json.value(source);
    }
    if (data !== undefined) {
      json.piece(DATA);
      if (data instanceof JsonBytes) json.copy(data, 0, data.length);
      else json.value(data);
    }
  }

  private writeContext(message: Message, attributes: Message['attributes']): void {
    const { json, context } = this;
    if (context !== undefined && fits(context, message, attributes)) json.copy(json, context.start, context.end);
    else this.changeContext(message, attributes);
  }

  private changeContext(message: Message, attributes: Message['attributes']): void {
    const { json } = this;
    // A scope's name and id alone are written again sooner than they are kept and found.
    const long = attributes !== undefined || message.traceId !== undefined;
    const known = long ? this.contexts.get(message.scope) : undefined;
    if (known && fits(known, message, attributes)) {
      this.context = known;
      return json.copy(json, known.start, known.end);
    }
    const start = json.length;
    json.fields(idsOf(message));
    if (attributes) {
      json.piece(ATTRIBUTES);
      json.value(attributes);
    }
    this.context = { message, attributes, start, end: json.length };
    if (long) this.contexts.set(message.scope, this.context);
  }
}

function fits(written: Written, message: Message, attributes: Message['attributes']): boolean {
  const { scope, spanId, traceId, traceFlags } = written.message;
  return (
    scope === message.scope &&
    written.attributes === attributes &&
    spanId === message.spanId &&
    traceId === message.traceId &&
    traceFlags === message.traceFlags
  );
}
