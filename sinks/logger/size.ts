import type { Json, Message } from '../../src/core/for-sinks.js';

/** What V8 spends on a message, an object, a property and a string besides their contents, rounded up. */
const MESSAGE = 256;
const OBJECT = 64;
const SLOT = 32;

/** The bytes of heap that a message takes, at two for each character, which one dash in a text brings about. */
export function sizeOf({ text, code, data, error, attributes }: Message): number {
  return MESSAGE + bytesOf(text) + bytesOf(code) + bytesOf(data) + bytesOf(error) + bytesOf(attributes);
}

function bytesOf(value: Json | undefined): number {
  if (typeof value === 'string') return SLOT + 2 * value.length;
  if (typeof value !== 'object' || value === null) return 0;
  let bytes = OBJECT;
  if (Array.isArray(value)) for (const item of value) bytes += SLOT + bytesOf(item);
  else for (const key in value) if (Object.hasOwn(value, key)) bytes += SLOT + 2 * key.length + bytesOf(value[key]);
  return bytes;
}
