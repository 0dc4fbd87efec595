import { reasonOf, truncate } from '../base/text.js';
import { shared } from '../context/store.js';
import { runtime } from '../runtime.js';
import type { ErrorInfo, Json, JsonObject } from '../types/message.js';
import { hideInAddresses, isCredential, isCredentialHeader } from './credentials.js';
import { dateText } from './dates.js';
import { guardErrorField, guardHeaders, summariseHttp } from './http.js';
import { standInFor } from './platform.js';
import { isRedacted, isRedactedPath, REDACTED, type Root } from './redaction.js';
import { type Fields, Guarded, isError, isObject, isPlain } from './shapes.js';

export { isError };

export const MAX_TEXT = 8192;
export const MAX_NAME = 256;
const MAX_DEPTH = 16;
const MAX_ENTRIES = 1000;
/** About the length of one value's JSON. */
const MAX_SIZE = 65_536;
/** What each value costs on top of its text, so that a mass of numbers is bounded too. */
const VALUE_COST = 8;

/** An error's own fields stand between these two lists. The second has what platforms and clients do not enumerate. */
const ERROR_HEAD = ['name', 'message', 'stack'];
const ERROR_TAIL = ['code', 'cause', 'errors', 'error', 'suppressed', 'response'];

const GLOBAL: object = globalThis;
const { types } = runtime;
const owns = Object.prototype.hasOwnProperty;

interface Walk {
  room: number;
  /** The objects above the one in hand. Left undefined for flat data, which is most data. */
  ancestors: object[] | undefined;
  readonly root: Root;
  /** The keys that lead to the value in hand. Kept only while `redact` has paths. */
  readonly trail: string[] | undefined;
  /** Inside an error or a guarded part, where a library chose the content and not the caller. */
  foreign: boolean;
  /** Names that are hidden in this part, besides those of `redact`. */
  hides: ((name: string) => boolean) | undefined;
}

function copyRoot(value: unknown, root: Root): Json | undefined {
  const trail = shared.redact?.paths === undefined ? undefined : [];
  const foreign = root === 'err';
  return copyValue(value, undefined, { room: MAX_SIZE, ancestors: undefined, root, trail, foreign, hides: undefined });
}

/** Copies any value into bounded, redacted JSON. It never throws and keeps nothing of the original. */
export function copyData(value: unknown): Json | undefined {
  return copyRoot(value, 'data');
}

/** Like `copyData`, and gives a name and a message to whatever was thrown in place of an Error. */
export function copyError(thrown: unknown): ErrorInfo {
  const copy = copyRoot(thrown, 'err');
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
    let text = walk.foreign || walk.hides ? hideInAddresses(value) : value;
    const limit = walk.hides === isCredential ? Math.min(MAX_TEXT, Math.max(walk.room, MAX_NAME)) : MAX_TEXT;
    if (text.length > limit) text = truncate(text, limit);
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
    const plain = maker === Object && toJSON === undefined && value !== GLOBAL;
    if (plain && !walk.foreign) return copyFields(value, value, walk, true);
    if (maker === Date && toJSON === Date.prototype.toJSON) return copyValue(dateText(value as Date), value, walk);
    return copyOther(value, walk);
  } catch (error) {
    // No fall-back to the object's fields: a toJSON may be there to hide some of them.
    return unreadable(error, walk);
  }
}

function copyOther(value: object, walk: Walk): Json | undefined {
  if (Array.isArray(value)) return copyItems(value, value.length, walk);
  if (value instanceof Guarded) return copyGuarded(value, walk);
  // Ahead of toJSON: some errors define one that leaves out the stack or the cause.
  if (isError(value)) return copyErrorFields(value, walk);
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value))
    return mark(`[binary: ${value.byteLength} bytes]`, walk);
  if (types.isMap(value)) return copyMap(value, walk);
  if (types.isSet(value)) return copyItems(value, value.size, walk);
  if (types.isRegExp(value)) return copyValue(String(value), value, walk);
  if (types.isBoxedPrimitive(value)) return copyValue(value.valueOf(), value, walk);
  const summary = summariseHttp(value as Fields, walk.foreign);
  if (summary) return copyFields(summary, value, walk);
  const { toJSON } = value as Fields;
  const json = standInFor(value as Fields) ?? (typeof toJSON === 'function' ? toJSON.call(value) : value);
  return json === value ? copyFields(value, value, walk) : copyValue(json, value, walk);
}

/** `owner` is the object that a cycle would lead back to. `unchecked` says that it may yet be a request or a response. */
function copyFields(fields: object, owner: object, walk: Walk, unchecked?: boolean): JsonObject {
  const copy: JsonObject = {};
  const { room } = walk;
  const ordinary = walk.trail === undefined && walk.hides === undefined;
  let index = 0;
  // V8 reads the fields of a for…in by position, and checks them with `owns` for nothing; with Object.keys it looks each up.
  for (const key in fields) {
    if (!owns.call(fields, key)) continue;
    if (walk.room <= 0 || index === MAX_ENTRIES) {
      copy['…'] = `[truncated ${Object.keys(fields).length - index} keys]`;
      break;
    }
    index++;
    // Asked only here, so that all other plain data pays one comparison for it.
    const summary = key === 'headers' && unchecked ? summaryOfPlain(fields as Fields) : undefined;
    if (summary) {
      walk.room = room;
      return copyFields(summary, owner, walk);
    }
    let value: Json | undefined;
    try {
      if (!ordinary || key === 'headers') value = copyEntry(key, (fields as Fields)[key], owner, walk);
      else value = isRedacted(key) ? REDACTED : copyValue((fields as Fields)[key], owner, walk);
    } catch (error) {
      value = unreadable(error, walk);
    }
    if (value !== undefined) setField(copy, key, value, walk);
  }
  return copy;
}

function summaryOfPlain(fields: Fields): Fields | undefined {
  try {
    return summariseHttp(fields, false);
  } catch {
    // A getter threw, and is marked when its field is copied.
    return undefined;
  }
}

/** Copies the value under a key, with every rule that may hide it. */
function copyEntry(key: string, value: unknown, owner: object, walk: Walk): Json | undefined {
  const { trail, hides } = walk;
  if (isRedacted(key)) return REDACTED;
  trail?.push(key.toLowerCase());
  try {
    if (value !== undefined && (hides?.(key) || (trail && isRedactedPath(trail, walk.root)))) return REDACTED;
    if (key !== 'headers' || !isObject(value) || value instanceof Guarded) return copyValue(value, owner, walk);
    if (walk.foreign) return copyValue(guardHeaders(value), owner, walk);
    walk.hides ??= isPlain(value) ? isCredentialHeader : isCredential;
    return copyValue(value, owner, walk);
  } finally {
    walk.hides = hides;
    trail?.pop();
  }
}

function copyGuarded(part: Guarded, walk: Walk): Json | undefined {
  const { foreign, hides } = walk;
  const spare = Math.max(0, walk.room - part.room);
  walk.room -= spare;
  walk.foreign = true;
  walk.hides = isCredential;
  try {
    return copyValue(part.value, part, walk);
  } finally {
    walk.room += spare;
    walk.foreign = foreign;
    walk.hides = hides;
  }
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
    copy.push((walk.trail ? copyEntry(String(copy.length), item, items, walk) : copyValue(item, items, walk)) ?? null);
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
    setField(copy, name, copyEntry(name, item, map, walk) ?? null, walk);
    index++;
  }
  return copy;
}

function copyErrorFields(error: Error, walk: Walk): JsonObject {
  const copy: JsonObject = {};
  const { foreign } = walk;
  const keys = ERROR_HEAD.slice();
  for (const key of Object.keys(error)) if (!ERROR_HEAD.includes(key)) keys.push(key);
  for (const key of ERROR_TAIL) if (key in error && !keys.includes(key)) keys.push(key);
  walk.foreign = true;
  let index = 0;
  for (const key of keys) {
    if (walk.room <= 0 || index === MAX_ENTRIES) {
      copy['…'] = `[truncated ${keys.length - index} keys]`;
      break;
    }
    index++;
    let value: Json | undefined;
    try {
      value = copyEntry(key, guardErrorField(error as unknown as Fields, key), error, walk);
    } catch (thrown) {
      value = unreadable(thrown, walk);
    }
    if (value !== undefined) setField(copy, key, value, walk);
  }
  walk.foreign = foreign;
  return copy;
}

function unreadable(error: unknown, walk: Walk): string {
  return mark(`[unreadable: ${truncate(reasonOf(error), MAX_NAME)}]`, walk);
}

function mark(text: string, walk: Walk): string {
  walk.room -= text.length;
  return text;
}
