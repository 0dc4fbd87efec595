import { reasonOf, truncate } from '../base/text.js';
import { runtime } from '../runtime.js';
import type { ErrorInfo, Json, JsonObject } from '../types/message.js';
import { isRedacted } from './redaction.js';

export const MAX_TEXT = 8192;
export const MAX_NAME = 256;
const MAX_DEPTH = 16;
const MAX_ENTRIES = 1000;
/** About the length of one value's JSON. */
const MAX_SIZE = 65_536;
/** What each value costs on top of its text, so that a mass of numbers is bounded too. */
const VALUE_COST = 8;

const { types } = runtime;
const owns = Object.prototype.hasOwnProperty;

interface Walk {
  room: number;
  /** The objects above the one in hand. Left undefined for flat data, which is most data. */
  ancestors: object[] | undefined;
}

/** Copies any value into bounded, redacted JSON. It never throws and keeps nothing of the original. */
export function copyData(value: unknown): Json | undefined {
  return copyValue(value, undefined, { room: MAX_SIZE, ancestors: undefined });
}

export function isError(value: unknown): value is Error {
  try {
    // Plain data is ruled out first, because the last check is a call into the runtime.
    if (typeof value !== 'object' || value?.constructor === Object) return false;
    return value instanceof Error || types.isNativeError(value);
  } catch {
    return false;
  }
}

/** Like `copyData`, and gives a name and a message to whatever was thrown in place of an Error. */
export function copyError(thrown: unknown): ErrorInfo {
  const copy = copyData(thrown);
  if (typeof copy !== 'object' || copy === null || Array.isArray(copy)) {
    return { name: 'Error', message: typeof copy === 'string' ? copy : String(JSON.stringify(copy)) };
  }
  if (typeof copy.name !== 'string') copy.name = 'Error';
  if (typeof copy.message !== 'string') copy.message = '';
  return copy as ErrorInfo;
}

function copyValue(value: unknown, parent: object | undefined, walk: Walk): Json | undefined {
  walk.room -= VALUE_COST;
  if (typeof value === 'string') {
    const text = value.length > MAX_TEXT ? truncate(value, MAX_TEXT) : value;
    walk.room -= text.length;
    return text;
  }
  if (typeof value === 'number') return Number.isFinite(value) ? value : String(value);
  if (typeof value === 'boolean' || value === undefined || value === null) return value;
  if (typeof value === 'function') return mark('[function]', walk);
  if (typeof value !== 'object') return copyValue(String(value), parent, walk);
  return parent === undefined ? copyObject(value, walk) : copyNested(value, parent, walk);
}

function copyNested(value: object, parent: object, walk: Walk): Json | undefined {
  walk.ancestors ??= [];
  const { ancestors } = walk;
  if (value === parent || ancestors.includes(value)) return mark('[circular]', walk);
  if (ancestors.length + 1 >= MAX_DEPTH) return mark('[truncated: too deep]', walk);
  ancestors.push(parent);
  const copy = copyObject(value, walk);
  ancestors.pop();
  return copy;
}

function copyObject(value: object, walk: Walk): Json | undefined {
  try {
    const { toJSON, constructor: maker } = value as { toJSON?: unknown; constructor?: unknown };
    if (maker === Object && toJSON === undefined) return copyFields(value, value, walk);
    if (Array.isArray(value)) return copyItems(value, value.length, walk);
    // Ahead of toJSON: some errors define one that leaves out the stack or the cause.
    if (isError(value)) return copyErrorFields(value, walk);
    if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value))
      return mark(`[binary: ${value.byteLength} bytes]`, walk);
    if (types.isMap(value)) return copyMap(value, walk);
    if (types.isSet(value)) return copyItems(value, value.size, walk);
    if (types.isRegExp(value)) return copyValue(String(value), value, walk);
    if (types.isBoxedPrimitive(value)) return copyValue(value.valueOf(), value, walk);
    const json: unknown = typeof toJSON === 'function' ? toJSON.call(value) : value;
    return json === value ? copyFields(value, value, walk) : copyValue(json, value, walk);
  } catch (error) {
    // No fall-back to the object's fields: a toJSON may be there to hide some of them.
    return unreadable(error, walk);
  }
}

/** `owner` is the object that a cycle would lead back to. */
function copyFields(fields: object, owner: object, walk: Walk): JsonObject {
  const copy: JsonObject = {};
  let index = 0;
  // V8 reads the fields of a for…in by position, and checks them with `owns` for nothing; with Object.keys it looks each up.
  for (const key in fields) {
    if (!owns.call(fields, key)) continue;
    if (walk.room <= 0 || index === MAX_ENTRIES) {
      copy['…'] = `[truncated ${Object.keys(fields).length - index} keys]`;
      break;
    }
    index++;
    let value: Json | undefined;
    try {
      value = isRedacted(key) ? '[redacted]' : copyValue((fields as JsonObject)[key], owner, walk);
    } catch (error) {
      value = unreadable(error, walk);
    }
    if (value !== undefined) setField(copy, key, value, walk);
  }
  return copy;
}

function setField(copy: JsonObject, key: string, value: Json, walk: Walk): void {
  const name = key.length > MAX_NAME ? truncate(key, MAX_NAME) : key;
  walk.room -= name.length;
  if (name !== '__proto__') copy[name] = value;
  else Object.defineProperty(copy, name, { value, enumerable: true, writable: true, configurable: true });
}

function copyItems(items: Iterable<unknown>, count: number, walk: Walk): Json[] {
  const copy: Json[] = [];
  for (const item of items) {
    if (walk.room <= 0 || copy.length === MAX_ENTRIES) {
      copy.push(`[truncated ${count - copy.length} items]`);
      break;
    }
    copy.push(copyValue(item, items, walk) ?? null);
  }
  return copy;
}

/** A map becomes an object, so that its keys are redacted like any others. */
function copyMap(map: ReadonlyMap<unknown, unknown>, walk: Walk): JsonObject {
  const copy: JsonObject = {};
  let index = 0;
  for (const [key, item] of map) {
    if (walk.room <= 0 || index === MAX_ENTRIES) {
      copy['…'] = `[truncated ${map.size - index} keys]`;
      break;
    }
    const name = Object(key) === key ? `[key ${index}]` : String(key);
    setField(copy, name, isRedacted(name) ? '[redacted]' : (copyValue(item, map, walk) ?? null), walk);
    index++;
  }
  return copy;
}

function copyErrorFields(error: Error, walk: Walk): JsonObject {
  const fields = {};
  for (const key of new Set(['name', 'message', 'stack', ...Object.keys(error), 'cause', 'errors'])) {
    Object.defineProperty(fields, key, { enumerable: true, get: () => Reflect.get(error, key) });
  }
  return copyFields(fields, error, walk);
}

function unreadable(error: unknown, walk: Walk): string {
  return mark(`[unreadable: ${truncate(reasonOf(error), MAX_NAME)}]`, walk);
}

function mark(text: string, walk: Walk): string {
  walk.room -= text.length;
  return text;
}
