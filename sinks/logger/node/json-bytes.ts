import type { Json, JsonObject } from '../../../src/core/for-sinks.js';
import { MAX_BYTES_PER_UNIT, writeLongText, writeText } from './json-text.js';

/** From about this length, the runtime's copying makes up for the cost of calling it. */
const LONG_TEXT = 100;
// Inside for…in, V8 answers this one without a look-up, which it does not do for Object.hasOwn.
const owns = Object.prototype.hasOwnProperty;
const QUOTE = 0x22;
const COMMA = 0x2c;
const POINT = 0x2e;
const COLON = 0x3a;
const ZERO = 0x30;

/**
 * Writes JSON straight into bytes. Going through strings reads each character three times more:
 * to escape it, to flatten the joined pieces, and to encode them.
 */
export class JsonBytes {
  bytes: Buffer = Buffer.alloc(0);
  length = 0;
  private words = new DataView(this.bytes.buffer);

  /** Text that is known to be ASCII. */
  raw(text: string): void {
    const { length } = text;
    const bytes = this.reserve(length);
    let at = this.length;
    for (let index = 0; index < length; index++) bytes[at++] = text.charCodeAt(index);
    this.length = at;
  }

  /** Writes again what stands from `start` to `end`. */
  repeat(start: number, end: number): void {
    this.reserve(end - start).copyWithin(this.length, start, end);
    this.length += end - start;
  }

  string(text: string): void {
    const bytes = this.reserve(MAX_BYTES_PER_UNIT * (text.length + 1));
    const start = this.length + 1;
    const end = text.length > LONG_TEXT ? writeLongText(bytes, this.words, start, text) : writeText(bytes, start, text);
    bytes[start - 1] = bytes[end] = QUOTE;
    this.length = end + 1;
  }

  /** The core's copy of the data is plain and bounded, so there is no cycle, getter or `toJSON` to look for. */
  value(value: Json): void {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number') this.number(value);
    else if (typeof value === 'boolean') this.raw(value ? 'true' : 'false');
    else if (typeof value !== 'object' || value === null) this.raw(JSON.stringify(value) ?? 'null');
    else {
      const start = this.length;
      const isArray = Array.isArray(value);
      if (isArray) this.items(value);
      else this.fields(value);
      // Each entry came after a comma, and the first comma becomes the bracket.
      if (this.length === start) this.byte(COMMA);
      this.bytes[start] = isArray ? 0x5b : 0x7b;
      this.byte(isArray ? 0x5d : 0x7d);
    }
  }

  /** Adds an object's fields to the object that is being written. */
  fields(object: JsonObject): void {
    for (const key in object) {
      if (!owns.call(object, key)) continue;
      this.byte(COMMA);
      this.string(key);
      this.byte(COLON);
      this.value(object[key] as Json);
    }
  }

  private items(items: readonly Json[]): void {
    for (const item of items) {
      this.byte(COMMA);
      this.value(item);
    }
  }

  /** Making a string of a number that V8 has not seen lately costs more than the rest of its field. */
  private number(value: number): void {
    if (value === (value & 0x3fffffff)) return this.digits(value);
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
    let at = this.length + 1;
    for (let power = 10; power <= value; power *= 10) at++;
    const start = this.length;
    this.length = at;
    for (let rest = value; at > start; rest = (rest / 10) | 0) bytes[--at] = ZERO + (rest % 10);
  }

  private byte(code: number): void {
    this.reserve(1)[this.length++] = code;
  }

  private reserve(count: number): Buffer {
    return this.length + count > this.bytes.length ? this.grow(count) : this.bytes;
  }

  private grow(count: number): Buffer {
    const larger = Buffer.allocUnsafeSlow(Math.max(1024, 2 * (this.length + count)));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.words = new DataView(larger.buffer, larger.byteOffset, larger.length);
    return larger;
  }
}
