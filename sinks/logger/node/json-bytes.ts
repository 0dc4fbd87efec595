import type { Json, JsonObject } from '../../../src/core/for-sinks.js';
import { safeJson } from '../fields.js';

/** From about this length, the native encoder makes up for the cost of calling it. */
const LONG_TEXT = 160;
// Inside for…in, V8 answers this one without a look-up, which it does not do for Object.hasOwn.
const owns = Object.prototype.hasOwnProperty;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const COMMA = 0x2c;
const COLON = 0x3a;
const OPEN = 0x7b;
const CLOSE = 0x7d;

/**
 * Writes JSON straight into bytes. Going through strings reads each character three times more:
 * to escape it, to flatten the joined pieces, and to encode them.
 */
export class JsonBytes {
  bytes: Buffer = Buffer.alloc(0);
  length = 0;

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
    const { length } = text;
    if (length > LONG_TEXT) return this.escaped(text);
    const bytes = this.reserve(length + 2);
    let at = this.length;
    bytes[at++] = QUOTE;
    for (let index = 0; index < length; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) return this.escaped(text);
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    this.length = at;
  }

  /** The core's copy of the data is plain and bounded, so there is no cycle, getter or `toJSON` to look for. */
  value(value: Json): void {
    if (typeof value === 'string') this.string(value);
    else if (typeof value === 'number' && value === (value & 0x3fffffff)) this.digits(value);
    else if (typeof value === 'boolean') this.raw(value ? 'true' : 'false');
    else if (Number.isFinite(value)) this.raw(`${value}`);
    else if (typeof value !== 'object' || value === null || Array.isArray(value)) this.escaped(value);
    else {
      let separator = OPEN;
      for (const key in value) {
        if (!owns.call(value, key)) continue;
        this.byte(separator);
        this.string(key);
        this.byte(COLON);
        this.value(value[key] as Json);
        separator = COMMA;
      }
      if (separator === OPEN) this.byte(OPEN);
      this.byte(CLOSE);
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

  /** Making a string of a number that V8 has not seen lately costs more than the rest of its field. */
  private digits(value: number): void {
    const bytes = this.reserve(10);
    let at = this.length + 1;
    for (let power = 10; power <= value; power *= 10) at++;
    const start = this.length;
    this.length = at;
    for (let rest = value; at > start; rest = (rest / 10) | 0) bytes[--at] = 0x30 + (rest % 10);
  }

  private byte(code: number): void {
    this.reserve(1)[this.length++] = code;
  }

  private escaped(value: Json): void {
    const json = safeJson(value);
    this.length += this.reserve(3 * json.length).write(json, this.length);
  }

  private reserve(count: number): Buffer {
    return this.length + count > this.bytes.length ? this.grow(count) : this.bytes;
  }

  private grow(count: number): Buffer {
    const larger = Buffer.allocUnsafeSlow(Math.max(1024, 2 * (this.length + count)));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    return larger;
  }
}
