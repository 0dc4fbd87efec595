import { randomUUID } from 'node:crypto';

/** Milliseconds since 1970, times 4,096, plus a count within the millisecond. */
let last = 0n;

/** A UUID of version 7, so that ids sort as their runs were opened, and an id is a place in every list. */
export function newRunId(): string {
  const now = BigInt(Date.now()) * 4096n;
  last = now > last ? now : last + 1n;
  const stamp = last.toString(16).padStart(15, '0');
  return `${stamp.slice(0, 8)}-${stamp.slice(8, 12)}-7${stamp.slice(12)}${randomUUID().slice(18)}`;
}
