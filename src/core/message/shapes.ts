// Objects are known by their shape and tag, which hold in every realm and need no import from Node.
import { runtime } from '../runtime.js';

export type Fields = Record<string, unknown>;

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}

/** Made by a literal, in whichever realm, or with no prototype. */
export function isPlain(value: object): boolean {
  const prototype: object | null = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function tagOf(value: object): unknown {
  return (value as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
}

export function has(value: object, method: string): boolean {
  return typeof (value as Fields)[method] === 'function';
}

export function isError(value: unknown): value is Error {
  try {
    // Plain data is ruled out first, because a later check is a call into the runtime.
    if (!isObject(value) || value.constructor === Object) return false;
    return value instanceof Error || runtime.types.isNativeError(value) || tagOf(value) === 'DOMException';
  } catch {
    return false;
  }
}

/** A part of a summary that came over the wire. The copier hides whatever is named like a credential in it. */
export class Guarded {
  readonly value: unknown;
  /** About how many characters of it to keep. */
  readonly room: number;

  constructor(value: unknown, room: number) {
    this.value = value;
    this.room = room;
  }
}

/** Names and values as an object. The values of a repeated name become an array. */
export function fromPairs(pairs: Iterable<readonly [unknown, unknown]>): Fields {
  const fields: Fields = Object.create(null);
  const repeated = new Set<string>();
  for (const [key, value] of pairs) {
    const name = String(key);
    if (!(name in fields)) fields[name] = value;
    else if (repeated.has(name)) (fields[name] as unknown[]).push(value);
    else {
      repeated.add(name);
      fields[name] = [fields[name], value];
    }
  }
  return fields;
}
