// What stands in for the platform's objects, whose own fields are either none or its inner workings.
import { isOnEveryObject } from '../base/checks.js';
import { hideInAddresses } from './credentials.js';
import { guardHeaders } from './http.js';
import { type Fields, fromPairs, Guarded, has, isPlain, tagOf } from './shapes.js';

const FORM_ROOM = 16_384;
/** Their content cannot be read, or is everything that the program has. */
const OPAQUE = new Set<unknown>(['Promise', 'WeakMap', 'WeakSet', 'Generator', 'AsyncGenerator', 'process', 'Storage']);
/** An emitter with one of these is a stream, socket, agent, dispatcher, server or HTTP/2 session. */
const CONNECTION_METHODS = ['pipe', 'cork', 'addRequest', 'dispatch', 'listen', 'goaway'];

/** What to copy in place of `value`, or undefined if it is not the platform's. */
export function standInFor(value: Fields): unknown {
  const tag = tagOf(value);
  if (tag === 'URL') return hideInAddresses(String(value.href));
  if (tag === 'Headers') return guardHeaders(value);
  if (tag === 'URLSearchParams' || (tag === 'FormData' && Symbol.iterator in value))
    return new Guarded(fromPairs(value as unknown as Iterable<[unknown, unknown]>), FORM_ROOM);
  // Reading an iterator would use it up.
  if (OPAQUE.has(tag) || (typeof tag === 'string' && tag.endsWith(' Iterator'))) return `[${tag}]`;
  if (value.globalThis === value) return '[global]';
  if (has(value, 'toJSON') || isPlain(value)) return undefined;
  if (has(value, 'on') && CONNECTION_METHODS.some((method) => has(value, method))) return connection(value);
  // A timer leads to all other timers, and a node to its document and the cookies.
  if ((has(value, 'hasRef') && has(value, 'unref')) || has(value, 'cloneNode')) return `[${nameOf(value)}]`;
  if (tag === 'WeakRef') return { target: (value.deref as () => unknown)() };
  // Node does not enumerate the reason.
  if (tag === 'AbortSignal') return { aborted: value.aborted, reason: value.reason };
  if (tag === 'KeyObject') return { type: value.type };
  return typeof tag === 'string' ? attributesOf(value) : undefined;
}

function connection(value: Fields): Fields {
  const { remoteAddress, remotePort, localPort, destroyed } = value;
  return { type: nameOf(value), remoteAddress, remotePort, localPort, destroyed };
}

function nameOf(value: Fields): string {
  return value.constructor?.name || 'Object';
}

/** A web interface has its attributes as enumerable getters on its prototypes, which a class never has. */
function attributesOf(value: Fields): Fields | undefined {
  const fields: Fields = Object.create(null);
  let inherits = false;
  for (const key in value) inherits ||= !Object.hasOwn(value, key) && !isOnEveryObject(value, key);
  if (!inherits) return undefined;
  for (const key in value) {
    if (isOnEveryObject(value, key) || (/^[A-Z_]+$/.test(key) && !Object.hasOwn(value, key))) continue;
    let field: unknown;
    try {
      field = value[key];
    } catch {
      field = '[unreadable]';
    }
    if (typeof field === 'function' || (field === null && key.startsWith('on'))) continue;
    fields[key] = typeof field === 'string' ? hideInAddresses(field) : field;
  }
  return fields;
}
