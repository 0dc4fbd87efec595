// What becomes of a value once walk.ts has applied the rules: a copy, or JSON for a sink that would only encode the copy.
import type { Builder, JsonWriter } from '../types/encoder.js';
import type { ErrorInfo, Json, JsonObject } from '../types/message.js';
import { walkRoot } from './walk.js';

export { isError } from './shapes.js';
export { MAX_NAME, MAX_TEXT } from './walk.js';

class Copier implements Builder<Json> {
  length = 0;
  irregular = false;

  open(isArray: boolean): Json {
    return isArray ? [] : {};
  }

  key(): void {}

  set(object: JsonObject, name: string, value: Json | undefined): void {
    if (value === undefined) return;
    if (name !== '__proto__') object[name] = value;
    else Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
  }

  item(): void {}

  add(array: Json[], value: Json): void {
    array.push(value);
  }

  close(part: Json): Json {
    return part;
  }
}

const copier: Builder = new Copier();

/** Copies any value into bounded, redacted JSON. It never throws and keeps nothing of the original. */
export function copyData(value: unknown): Json | undefined {
  return walkRoot(value, 'data', copier);
}

/** Gives what `copyData` gives, or else `writer`, which then holds the JSON of that. */
export function encodeData(value: unknown, writer: JsonWriter): Json | undefined {
  writer.length = 0;
  writer.irregular = false;
  const result = walkRoot(value, 'data', writer);
  // Parsing merges and orders the keys as building a copy would have.
  return writer.irregular && result === (writer as unknown) ? JSON.parse(writer.text(0)) : result;
}

/** Like `copyData`, and gives a name and a message to whatever was thrown in place of an Error. */
export function copyError(thrown: unknown): ErrorInfo {
  const copy = walkRoot(thrown, 'err', copier);
  if (typeof copy !== 'object' || copy === null || Array.isArray(copy)) {
    return { name: 'Error', message: typeof copy === 'string' ? copy : String(JSON.stringify(copy)) };
  }
  if (typeof copy.name !== 'string') copy.name = 'Error';
  if (typeof copy.message !== 'string') copy.message = '';
  return copy as ErrorInfo;
}
