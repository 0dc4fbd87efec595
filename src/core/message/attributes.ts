import { check, isRecord } from '../base/checks.js';
import { Tally } from '../context/problems.js';
import { setSpanAttributes } from '../context/trace.js';
import type { AttributeFields, ScopeState } from '../contract.js';
import type { JsonObject } from '../types/message.js';
import { copyData } from './copy.js';

const MAX_ATTRIBUTES = 1000;

const refused = new Tally(
  'dropped',
  (count) => `${count} attribute(s) were left out of a scope that has ${MAX_ATTRIBUTES}`,
);

export function copyAttributes(attributes: Record<string, unknown>): JsonObject {
  const copy = copyData(attributes) ?? null;
  return isRecord(copy) ? (copy as JsonObject) : { value: copy };
}

/** Makes a new object, since earlier messages and running children keep the old one. */
export function setAttributes(scope: (ScopeState & AttributeFields) | undefined, given: Record<string, unknown>): void {
  if (!scope) return;
  check('setAttributes', isRecord(given), 'attributes', 'an object', given);
  const added = copyAttributes(given);
  const merged = { ...scope.attributes, ...added };
  const excess = Object.keys(merged).length - MAX_ATTRIBUTES;
  if (excess > 0) {
    const going = Object.keys(added)
      .filter((key) => !Object.hasOwn(scope.attributes ?? {}, key))
      .slice(-excess);
    for (const key of going) for (const holder of [added, merged]) delete holder[key];
    refused.add(going.length);
  }
  scope.attributes = Object.freeze(merged);
  setSpanAttributes(scope, added);
}
