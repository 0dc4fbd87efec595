import type { Encoder, Json, JsonObject, JsonWriter } from '../../../src/core/for-sinks.js';
import { MAX_BYTES_PER_UNIT, SPARE_BYTES, writeLongText, writePlain, writeText } from './json-text.js';
import { LEAST_BYTES, labels, makeLabel, makePiece, mayMove, type Piece, phrases } from './pieces.js';

/** From about these lengths, the runtime's copying makes up for the cost of calling it. */
const LONG_TEXT = 48;
const LONG_COPY = 256;
// Inside for…in, V8 answers this one without a look-up, which it does not do for Object.hasOwn.
const owns = Object.prototype.hasOwnProperty;
const QUOTE = 0x22;
const COMMA = 0x2c;
const POINT = 0x2e;
const COLON = 0x3a;
const ZERO = 0x30;
const TRUE = makePiece('true');
const FALSE = makePiece('false');

/**
 * Writes JSON straight into bytes. Going through strings reads each character three times more:
 * to escape it, to flatten the joined pieces, and to encode them.
 */
export class JsonBytes implements JsonWriter {
  bytes: Buffer = Buffer.alloc(0);
  length = 0;
  irregular = false;
  private keyStart = 0;
  private capacity = 0;
  private view = new DataView(this.bytes.buffer);
  private lastLabel: Piece = makeLabel('');

  /** Text that is known to be ASCII. */
  raw(text: string): void {
    const { length } = text;
    const bytes = this.reserve(length);
    let at = this.length;
    for (let index = 0; index < length; index++) bytes[at++] = text.charCodeAt(index);
    this.length = at;
  }

  piece({ words, length }: Piece): void {
    this.reserve(length + LEAST_BYTES);
    const { view, length: at } = this;
    // Two words hold most pieces, and a loop whose length varies costs a wrong guess of the processor.
    view.setFloat64(at, words[0] as number, true);
    view.setFloat64(at + 8, words[1] as number, true);
    for (let index = 2; index < words.length; index++) view.setFloat64(at + 8 * index, words[index] as number, true);
    this.length = at + length;
  }

  /** Writes again what stands in `source`, which may be this writer, from `start` to `end`. */
  copy(source: JsonBytes, start: number, end: number): void {
    const count = end - start;
    if (count < 8 || count > LONG_COPY) return this.copyBytes(source.bytes, start, count);
    this.reserve(count);
    const { view, length: at } = this;
    const from = source.view;
    // As doubles, which pieces.ts explains. The last step overlaps, so that no byte past the end is read.
    for (let done = 0; done < count - 8; done += 8)
      view.setFloat64(at + done, from.getFloat64(start + done, true), true);
    view.setFloat64(at + count - 8, from.getFloat64(end - 8, true), true);
    this.length = at + count;
  }

  string(text: string): void {
    const { length } = text;
    const bytes = this.reserve(MAX_BYTES_PER_UNIT * length + SPARE_BYTES);
    const start = this.length + 1;
    const end = length > LONG_TEXT ? writeLongText(bytes, this.view, start, text) : writeText(bytes, start, text);
    bytes[start - 1] = bytes[end] = QUOTE;
    this.length = end + 1;
  }

  /** What the core hands over is plain and bounded, so there is no cycle, getter or `toJSON` to look for. */
  value(value: Json): void {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') this.number(value);
    else if (typeof value === 'boolean') this.piece(value ? TRUE : FALSE);
    else this.other(value);
  }

  open(): number {
    return this.length;
  }

  key(name: string): void {
    this.keyStart = this.length;
    let label = this.lastLabel.next;
    if (label === undefined || label.name !== name) {
      label = labels.get(name);
      if (label === undefined) return this.rareKey(name);
      this.lastLabel.next = label;
    }
    this.lastLabel = label;
    this.piece(label);
  }

  set(object: number, _: string, value: Json | undefined): void {
    if (value === undefined) this.length = this.keyStart;
    else this.add(object, value);
  }

  item(): void {
    this.byte(COMMA);
  }

  add(_: number, value: Json): void {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') this.number(value);
    else if (value !== (this as unknown)) this.value(value);
  }

  close(start: number, isArray: boolean): Json {
    // Each entry came after a comma, and the first comma becomes the bracket.
    const bytes = this.reserve(2);
    if (this.length === start) this.length++;
    bytes[start] = isArray ? 0x5b : 0x7b;
    bytes[this.length++] = isArray ? 0x5d : 0x7d;
    return this as unknown as Json;
  }

  text(start: number): string {
    return this.bytes.toString(undefined, start, this.length);
  }

  /** A string that is likely to come again, such as a message's text. */
  phrase(text: string): void {
    const { length } = text;
    if (length > LONG_TEXT) return this.string(text);
    const bytes = this.reserve(length + 2);
    const start = this.length + 1;
    if (writePlain(bytes, start, text) === length) {
      bytes[start - 1] = bytes[start + length] = QUOTE;
      this.length = start + length + 1;
      return;
    }
    const piece = phrases.get(text);
    if (piece) this.piece(piece);
    else this.string(text);
  }

  /** Adds an object's fields to the object that is being written. */
  fields(object: JsonObject): void {
    for (const key in object) {
      if (!owns.call(object, key)) continue;
      this.key(key);
      this.value(object[key] as Json);
    }
  }

  private copyBytes(from: Buffer, start: number, count: number): void {
    const bytes = this.reserve(count);
    const at = this.length;
    if (count < 8) for (let done = 0; done < count; done++) bytes[at + done] = from[start + done] as number;
    else bytes.set(new Uint8Array(from.buffer, from.byteOffset + start, count), at);
    this.length = at + count;
  }

  private rareKey(name: string): void {
    this.irregular ||= mayMove(name);
    this.byte(COMMA);
    this.string(name);
    this.byte(COLON);
  }

  private other(value: Json): void {
    if (typeof value !== 'object' || value === null) return this.raw(JSON.stringify(value) ?? 'null');
    if (value instanceof JsonBytes) return this.copy(value, 0, value.length);
    const start = this.length;
    const isArray = Array.isArray(value);
    if (!isArray) this.fields(value as JsonObject);
    else
      for (const item of value) {
        this.item();
        this.value(item);
      }
    this.close(start, isArray);
  }

  /** Making a string of a number that V8 has not seen lately costs more than the rest of its field. */
  private number(value: number): void {
    if (value === (value & 0x3fffffff)) return this.digits(value | 0);
    // Prices and durations have up to three decimals. Such a number has no shorter form that reads back the same.
    const thousandths = Math.round(value * 1000);
    if (thousandths !== (thousandths & 0x3fffffff) || thousandths / 1000 !== value)
      return this.raw(Number.isFinite(value) ? `${value}` : 'null');
    this.digits((thousandths / 1000) | 0);
    this.byte(POINT);
    for (let rest = thousandths % 1000; rest > 0; rest = (rest % 100) * 10) this.byte(ZERO + ((rest / 100) | 0));
  }

  private digits(value: number): void {
    const bytes = this.reserve(10);
    const start = this.length;
    let at = start + 1;
    for (let rest = value; rest >= 10; rest = (rest / 10) | 0) at++;
    this.length = at;
    for (let rest = value; at > start; ) {
      const tens = (rest / 10) | 0;
      bytes[--at] = ZERO + rest - 10 * tens;
      rest = tens;
    }
  }

  private byte(code: number): void {
    this.reserve(1)[this.length++] = code;
  }

  private reserve(count: number): Buffer {
    return this.length + count > this.capacity ? this.grow(count) : this.bytes;
  }

  private grow(count: number): Buffer {
    this.capacity = Math.max(1024, 2 * (this.length + count));
    const larger = Buffer.allocUnsafeSlow(this.capacity);
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = new DataView(larger.buffer, larger.byteOffset, larger.length);
    return larger;
  }
}

/** Lets the core write a message's data as it reads it. */
export const encoder: Encoder = { spare: undefined, create: () => new JsonBytes() };
