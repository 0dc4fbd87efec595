// The one walk over a user's value, with every rule for what is hidden, cut or replaced.
import { reasonOf, truncate } from '../base/text.js';
import { shared } from '../context/store.js';
import { runtime } from '../runtime.js';
import type { Builder } from '../types/encoder.js';
import type { Json } from '../types/message.js';
import { hideInAddresses, isCredential, isCredentialHeader } from './credentials.js';
import { dateText } from './dates.js';
import { guardErrorField, guardHeaders, summariseHttp } from './http.js';
import { standInFor } from './platform.js';
import { isRedacted, isRedactedPath, REDACTED, type Root } from './redaction.js';
import { type Fields, Guarded, isError, isObject, isPlain } from './shapes.js';

export const MAX_TEXT = 8192;
export const MAX_NAME = 256;
const MAX_DEPTH = 16;
const MAX_ENTRIES = 1000;
/** About the length of one value's JSON. */
const MAX_SIZE = 65_536;
/** What each value costs on top of its text, so that a mass of numbers is bounded too. */
const VALUE_COST = 8;

const GLOBAL: object = globalThis;
const { types } = runtime;
const owns = Object.prototype.hasOwnProperty;

interface Walk {
  readonly out: Builder;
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

export function walkRoot(value: unknown, root: Root, out: Builder): Json | undefined {
  const trail = shared.redact?.paths === undefined ? undefined : [];
  const walk = { out, room: MAX_SIZE, ancestors: undefined, root, trail, foreign: root === 'err', hides: undefined };
  return walkValue(value, undefined, walk);
}

/** Small enough for V8 to inline, so that the commonest values cost no call. */
function walkValue(value: unknown, parent: object | undefined, walk: Walk): Json | undefined {
  walk.room -= VALUE_COST;
  if (typeof value === 'string') {
    const text = walk.foreign || walk.hides !== undefined || value.length > MAX_TEXT ? guardText(value, walk) : value;
    walk.room -= text.length;
    return text;
  }
  if (typeof value === 'boolean' || Number.isFinite(value)) return value as Json;
  return walkComposite(value, parent, walk);
}

function guardText(value: string, { foreign, hides, room }: Walk): string {
  const text = foreign || hides ? hideInAddresses(value) : value;
  return truncate(text, hides === isCredential ? Math.min(MAX_TEXT, Math.max(room, MAX_NAME)) : MAX_TEXT);
}

function walkComposite(value: unknown, parent: object | undefined, walk: Walk): Json | undefined {
  if (value === undefined || value === null) return value;
  if (typeof value === 'object')
    return parent === undefined ? walkObject(value, walk) : walkNested(value, parent, walk);
  if (typeof value === 'number') return String(value);
  return typeof value === 'function' ? mark('[function]', walk) : walkValue(String(value), parent, walk);
}

function walkNested(value: object, parent: object, walk: Walk): Json | undefined {
  walk.ancestors ??= [];
  const { ancestors } = walk;
  let circular = value === parent;
  for (let index = 0; index < ancestors.length; index++) circular ||= ancestors[index] === value;
  if (circular) return mark('[circular]', walk);
  if (ancestors.length + 1 >= MAX_DEPTH) return mark('[truncated: too deep]', walk);
  ancestors.push(parent);
  const copy = walkObject(value, walk);
  ancestors.pop();
  return copy;
}

function walkObject(value: object, walk: Walk): Json | undefined {
  const start = walk.out.length;
  try {
    if (Array.isArray(value)) return walkItems(value, value, value.length, walk);
    const { toJSON, constructor: maker } = value as { toJSON?: unknown; constructor?: unknown };
    const plain = maker === Object && toJSON === undefined && value !== GLOBAL;
    if (plain && !walk.foreign) return walkFields(value, value, walk, true);
    if (maker === Date && toJSON === Date.prototype.toJSON) return walkValue(dateText(value as Date), value, walk);
    return walkOther(value, walk);
  } catch (error) {
    walk.out.length = start;
    // No fall-back to the object's fields: a toJSON may be there to hide some of them.
    return unreadable(error, walk);
  }
}

function walkOther(value: object, walk: Walk): Json | undefined {
  if (value instanceof Guarded) return walkGuarded(value, walk);
  // Ahead of toJSON: some errors define one that leaves out the stack or the cause.
  if (isError(value)) return walkErrorFields(value, walk);
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value))
    return mark(`[binary: ${value.byteLength} bytes]`, walk);
  if (types.isMap(value)) return walkMap(value, walk);
  if (types.isSet(value)) return walkItems(firstOf(value), value, value.size, walk);
  if (types.isRegExp(value)) return walkValue(String(value), value, walk);
  if (types.isBoxedPrimitive(value)) return walkValue(value.valueOf(), value, walk);
  const summary = summariseHttp(value as Fields, walk.foreign);
  if (summary) return walkFields(summary, value, walk);
  const { toJSON } = value as Fields;
  const json = standInFor(value as Fields) ?? (typeof toJSON === 'function' ? toJSON.call(value) : value);
  return json === value ? walkFields(value, value, walk) : walkValue(json, value, walk);
}

/** `owner` is the object that a cycle would lead back to. `unchecked` says that it may yet be a request or a response. */
function walkFields(fields: object, owner: object, walk: Walk, unchecked?: boolean): Json {
  const { room, out } = walk;
  const start = out.length;
  const object = out.open(false);
  const ordinary = walk.trail === undefined && walk.hides === undefined;
  let index = 0;
  // V8 reads the fields of a for…in by position, and checks them with `owns` for nothing; with Object.keys it looks each up.
  for (const key in fields) {
    if (!owns.call(fields, key)) continue;
    if (isFull(index, walk)) return cutShort(object, Object.keys(fields).length - index, walk);
    index++;
    // Asked only here, so that all other plain data pays one comparison for it.
    const summary = key === 'headers' && unchecked ? summaryOfPlain(fields as Fields) : undefined;
    if (summary) {
      walk.room = room;
      out.length = start;
      return walkFields(summary, owner, walk);
    }
    const name = startField(key, walk);
    let value: Json | undefined;
    try {
      if (!ordinary || key === 'headers') value = walkEntry(key, (fields as Fields)[key], owner, walk);
      else value = isRedacted(key) ? REDACTED : walkValue((fields as Fields)[key], owner, walk);
    } catch (error) {
      value = unreadable(error, walk);
    }
    endField(object, name, value, walk);
  }
  return out.close(object, false);
}

function summaryOfPlain(fields: Fields): Fields | undefined {
  try {
    return summariseHttp(fields, false);
  } catch {
    // A getter threw, and is marked when its field is copied.
    return undefined;
  }
}

/** Reads the value under a key, with every rule that may hide it. */
function walkEntry(key: string, value: unknown, owner: object, walk: Walk): Json | undefined {
  const { trail, hides } = walk;
  if (isRedacted(key)) return REDACTED;
  trail?.push(key.toLowerCase());
  try {
    if (value !== undefined && (hides?.(key) || (trail && isRedactedPath(trail, walk.root)))) return REDACTED;
    if (key !== 'headers' || !isObject(value) || value instanceof Guarded) return walkValue(value, owner, walk);
    if (walk.foreign) return walkValue(guardHeaders(value), owner, walk);
    walk.hides ??= isPlain(value) ? isCredentialHeader : isCredential;
    return walkValue(value, owner, walk);
  } finally {
    walk.hides = hides;
    trail?.pop();
  }
}

function walkGuarded(part: Guarded, walk: Walk): Json | undefined {
  const { foreign, hides } = walk;
  const spare = Math.max(0, walk.room - part.room);
  walk.room -= spare;
  walk.foreign = true;
  walk.hides = isCredential;
  try {
    return walkValue(part.value, part, walk);
  } finally {
    walk.room += spare;
    walk.foreign = foreign;
    walk.hides = hides;
  }
}

function isFull(entries: number, { room }: Walk): boolean {
  return room <= 0 || entries === MAX_ENTRIES;
}

function startField(key: string, { out }: Walk): string {
  const name = key.length > MAX_NAME ? truncate(key, MAX_NAME) : key;
  out.key(name);
  return name;
}

function endField(object: unknown, name: string, value: Json | undefined, walk: Walk): void {
  if (value !== undefined) walk.room -= name.length;
  walk.out.set(object, name, value);
}

function cutShort(object: unknown, left: number, { out }: Walk): Json {
  out.key('…');
  out.set(object, '…', `[truncated ${left} keys]`);
  return out.close(object, false);
}

/** One more than can be kept, which shows that there are more. */
function firstOf(set: ReadonlySet<unknown>): unknown[] {
  const items: unknown[] = [];
  for (const item of set) if (items.push(item) > MAX_ENTRIES) break;
  return items;
}

function walkItems(items: readonly unknown[], owner: object, count: number, walk: Walk): Json {
  const { out } = walk;
  const array = out.open(true);
  for (let index = 0; index < items.length; index++) {
    out.item();
    if (isFull(index, walk)) {
      out.add(array, `[truncated ${count - index} items]`);
      break;
    }
    const item = items[index];
    out.add(array, (walk.trail ? walkEntry(String(index), item, owner, walk) : walkValue(item, owner, walk)) ?? null);
  }
  return out.close(array, true);
}

/** A map becomes an object, so that its keys are redacted like any others. */
function walkMap(map: ReadonlyMap<unknown, unknown>, walk: Walk): Json {
  const object = walk.out.open(false);
  // Two keys can have one text.
  walk.out.irregular = true;
  let index = 0;
  for (const [key, item] of map) {
    if (isFull(index, walk)) return cutShort(object, map.size - index, walk);
    const text = Object(key) === key ? `[key ${index}]` : String(key);
    const name = startField(text, walk);
    endField(object, name, walkEntry(text, item, map, walk) ?? null, walk);
    index++;
  }
  return walk.out.close(object, false);
}

/** Name, message and stack, then its own fields, then what platforms and clients do not enumerate. */
function keysOfError(error: Error): string[] {
  const keys = ['name', 'message', 'stack'];
  for (const key of Object.keys(error)) if (key !== 'name' && key !== 'message' && key !== 'stack') keys.push(key);
  // Spelt out, since `in` with a name that varies takes several times as long.
  if ('code' in error) addOnce(keys, 'code');
  if ('cause' in error) addOnce(keys, 'cause');
  if ('errors' in error) addOnce(keys, 'errors');
  if ('error' in error) addOnce(keys, 'error');
  if ('suppressed' in error) addOnce(keys, 'suppressed');
  if ('response' in error) addOnce(keys, 'response');
  return keys;
}

function addOnce(keys: string[], key: string): void {
  if (!keys.includes(key)) keys.push(key);
}

function walkErrorFields(error: Error, walk: Walk): Json {
  const { foreign, out } = walk;
  const keys = keysOfError(error);
  const object = out.open(false);
  walk.foreign = true;
  let index = 0;
  for (; index < keys.length && !isFull(index, walk); index++) {
    const key = keys[index] as string;
    const name = startField(key, walk);
    let value: Json | undefined;
    try {
      value = walkEntry(key, guardErrorField(error as unknown as Fields, key), error, walk);
    } catch (thrown) {
      value = unreadable(thrown, walk);
    }
    endField(object, name, value, walk);
  }
  walk.foreign = foreign;
  return index < keys.length ? cutShort(object, keys.length - index, walk) : out.close(object, false);
}

function unreadable(error: unknown, walk: Walk): string {
  return mark(`[unreadable: ${truncate(reasonOf(error), MAX_NAME)}]`, walk);
}

function mark(text: string, walk: Walk): string {
  walk.room -= text.length;
  return text;
}
