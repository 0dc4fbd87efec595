import type { RunScope } from '../../../src/protocol/wire.js';

const MAX_RECENT = 64;

/** A scope that has ended is written again with each commit of its run, and never changes. */
const ended = new WeakMap<RunScope, string>();
/** A running one is soon replaced, which makes a weak entry dear, but goes into both the record and the notice. */
let recent = new Map<RunScope, string>();

/** The same as `JSON.stringify(scopes)`. */
export function scopesJson(scopes: readonly RunScope[]): string {
  // Not `clear`: V8 links a cleared table to the next, so one old table keeps all later ones from the quick collector.
  if (recent.size >= MAX_RECENT) recent = new Map();
  let list = '';
  for (const scope of scopes) {
    const cache = scope.status === 'running' ? recent : ended;
    let json = cache.get(scope);
    if (json === undefined) {
      json = JSON.stringify(scope);
      cache.set(scope, json);
    }
    list += list === '' ? json : `,${json}`;
  }
  return `[${list}]`;
}
