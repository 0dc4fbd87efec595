import { check, copyAttributes, isRecord, type Json, type JsonObject, type Message } from '../../src/core/for-sinks.js';

/** The keys of a line. They stay ours when a line lacks them, so that no field can pass for one. */
export const OUR_KEYS: readonly string[] = [
  'level',
  'time',
  'msg',
  'code',
  'scope',
  'scope_id',
  'trace_id',
  'span_id',
  'trace_flags',
  'attributes',
  'data',
  'err',
  'late',
];

/** Where the user's fields stand in a line, if that is not just under `attributes` and `data`. */
export class Layout {
  private readonly flat: boolean;
  private readonly base: JsonObject;
  private readonly taken: ReadonlySet<string>;

  /** `loggersKeys` are those that a user's own logger writes. */
  constructor(flat: boolean, base: Record<string, unknown> = {}, loggersKeys: readonly string[] = []) {
    check('loggerSink', isRecord(base), 'base', 'an object', base);
    // Some encoders look a key up in a plain object, and would find a method.
    const taken = [...OUR_KEYS, ...loggersKeys, ...Object.getOwnPropertyNames(Object.prototype)];
    const clash = Object.keys(base).find((key) => taken.includes(key));
    check('loggerSink', clash === undefined, 'each key of base', 'one that a line does not have already', clash);
    this.flat = flat;
    this.base = copyAttributes(base);
    this.taken = new Set([...taken, ...Object.keys(base)]);
  }

  /**
   * The fields that stand between a line's ids and its error. A field whose key is taken stays under `data` or
   * `attributes`. `source` is the one key of ours that is taken only on the lines that have it.
   */
  fields(attributes: Message['attributes'], data: Json | undefined, source: Message['source']): JsonObject {
    const top: JsonObject = { ...this.base };
    if (source !== undefined) top.source ??= source;
    const dataLeft = this.flat && isRecord(data) ? this.lift(data, top) : data;
    const attributesLeft = this.flat && attributes ? this.lift(attributes, top) : attributes;
    if (attributesLeft) top.attributes = attributesLeft;
    if (dataLeft !== undefined) top.data = dataLeft;
    return top;
  }

  private lift(fields: Readonly<JsonObject>, top: JsonObject): JsonObject | undefined {
    let left: JsonObject | undefined;
    for (const key of Object.keys(fields)) {
      const value = fields[key] as Json;
      if (!this.taken.has(key) && top[key] === undefined) top[key] = value;
      else if (top[key] !== value) {
        left ??= Object.create(null) as JsonObject;
        left[key] = value;
      }
    }
    return left;
  }
}
