import { show } from '../base/checks.js';
import { cleanText } from '../base/text.js';
import { Tally } from '../context/problems.js';
import { currentFrame } from '../context/store.js';
import type { ActivityFields, ScopeState } from '../contract.js';
import { notifyOfState } from '../sink/deliver.js';

const MAX_ACTIVITY = 256;
/** Enough to hold a full line behind its colour codes. */
const MAX_READ = 16 * MAX_ACTIVITY;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these make a text more than one plain line
const CONTROLS = /[\0-\x1f\u2028\u2029]/;

const ignored = new Tally('bad-progress', (count) => `${count} activity update(s) were ignored`);

export function setActivity(scope: (ScopeState & ActivityFields) | undefined, text: string | undefined): void {
  if (!scope || scope.outcome) return;
  if (typeof text !== 'string' && text !== undefined) return ignored.add(1, `it takes a string, not ${show(text)}`);
  // A sink serves many users, so what it says is kept from this user's page.
  if (currentFrame().writers) return showActivity(scope, text, true);
  scope.activity = oneLine(text);
  announce(scope, scope.activity, false);
}

/** Shows a passing activity, and leaves the scope's own as it is. `internal` keeps it from watchers. */
export function showActivity(scope: ScopeState, text: string | undefined, internal: boolean): void {
  if (!scope.outcome) announce(scope, oneLine(text), internal);
}

export function endActivity(scope: ScopeState & ActivityFields): void {
  scope.activity = undefined;
}

function announce(scope: ScopeState, line: string | undefined, internal: boolean): void {
  notifyOfState(scope, 'onActivity', (sink) => sink.onActivity?.(scope, line, internal));
}

function oneLine(text: string | undefined): string | undefined {
  if (!text || (text.length <= MAX_ACTIVITY && !CONTROLS.test(text))) return text || undefined;
  const line = cleanText(text.slice(0, MAX_READ)).trim().split(CONTROLS).filter(Boolean).join(' ');
  if (line.length <= MAX_ACTIVITY) return line || undefined;
  // Joining copies, so that a slice does not keep a huge text alive.
  return [line.slice(0, MAX_ACTIVITY - 1).replace(/[\ud800-\udbff]$/, ''), '…'].join('');
}
