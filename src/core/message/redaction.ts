import { shared } from '../context/store.js';
import type { Redaction } from '../contract.js';

export const REDACTED = '[redacted]';

/** One step of a path: `name`, `.name`, `[0]`, `[*]` or `["a name"]`. */
const STEP = /(?:^|\.)([^.[\]]+)|\.?\[(?:"([^"]*)"|'([^']*)'|`([^`]*)`|([^[\]"'`]+))\]/gy;

/** The steps of a path in pino's syntax, in lower case and with `null` for `*`. Undefined if it is none. */
export function parsePath(entry: string): (string | null)[] | undefined {
  const steps: (string | null)[] = [];
  let length = 0;
  for (const [whole, bare, double, single, back, index] of entry.toLowerCase().matchAll(STEP)) {
    const unquoted = bare ?? index;
    if (unquoted !== '*' && unquoted?.includes('*')) return undefined;
    steps.push(unquoted === '*' ? null : ((unquoted ?? double ?? single ?? back) as string));
    length += whole.length;
  }
  return length > 0 && length === entry.toLowerCase().length ? steps : undefined;
}

export function makeRedaction(entries: readonly string[]): Redaction {
  // Every entry is a key as well, since a key may contain a dot or a bracket.
  const keys = entries.map((entry) => entry.toLowerCase());
  const paths: (string | null)[][] = [];
  for (const steps of entries.map(parsePath)) {
    if (steps?.length === 1 && typeof steps[0] === 'string') keys.push(steps[0]);
    else if (steps) paths.push(steps);
  }
  // İ is the one letter that gets longer in lower case, by a combining dot.
  const lengths = keys.reduce((bits, key) => bits | (key.includes('\u0307') ? -1 : 1 << key.length), 0);
  return { keys: new Set(keys), lengths, paths: paths.length > 0 ? paths : undefined };
}

export function isRedacted(key: string): boolean {
  const { redact } = shared;
  return redact !== undefined && (redact.lengths & (1 << key.length)) !== 0 && redact.keys.has(key.toLowerCase());
}

/** What a copy is of. A path may start with this name, as it stands in a log line. */
export type Root = 'data' | 'err';

/** Whether a path names the end of `trail`, which has the keys from the root down in lower case. */
export function isRedactedPath(trail: readonly string[], root: Root): boolean {
  for (const path of shared.redact?.paths ?? []) {
    const offset = trail.length - path.length;
    let index = path.length - 1;
    while (index >= 0 && index + offset >= 0 && (path[index] === null || path[index] === trail[index + offset]))
      index--;
    if (index < 0) return true;
    if (index > 0 || offset !== -1) continue;
    // In pino an error stands under a key, which `*` matches, and data does not.
    if (path[0] === root || (root === 'err' && (path[0] === 'error' || path[0] === null))) return true;
  }
  return false;
}
