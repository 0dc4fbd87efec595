import { switchesInForce } from '../core/context/switches.js';
import type { Frame } from '../core/contract.js';

const identities = new WeakMap<object, number>();
let count = 0;

/** Equal for equal primitives and for one and the same object, and for nothing else. */
function encode(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  // A registered symbol cannot be a weak key, and needs none.
  const byValue = typeof value === 'symbol' ? Symbol.keyFor(value) !== undefined : Object(value) !== value;
  if (byValue) return typeof value + JSON.stringify(String(value));
  if (!identities.has(value as object)) identities.set(value as object, ++count);
  return `#${identities.get(value as object)}`;
}

export function keyOfValues(values: readonly unknown[]): string {
  return values.map(encode).join();
}

export function keyOfSwitches(frame: Frame): string {
  return switchesInForce(frame)
    .map(({ key, value }) => `${encode(key)}=${encode(value)}`)
    .sort()
    .join();
}
