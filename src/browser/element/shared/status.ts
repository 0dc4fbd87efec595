import { hasEnded, type RunParts, type RunProblems } from '../../../protocol/wire.js';
import type { WatchSnapshot } from '../../watch.js';
import type { LabelName } from './labels.js';
import type { Words } from './words.js';

type Standing = Pick<WatchSnapshot, 'status' | 'connection' | 'error' | 'cancelRequested' | 'progress' | 'problems'>;

interface State {
  /** For `data-state`, which picks the colour. */
  readonly state: string;
  readonly word: LabelName;
  readonly progress: WatchSnapshot['progress'];
}

/** `seen` counts the messages at hand. The run's own count has those that are no longer kept. */
export function stateOf(run: Standing, seen: RunProblems): State {
  const { status, connection, progress, problems } = run;
  if (status === 'succeeded') {
    const full = { done: 1, fraction: 1 };
    if (seen.errors || problems?.errors) return { state: 'warned', word: 'succeededWithErrors', progress: full };
    if (seen.warnings || problems?.warnings) return { state: 'warned', word: 'succeededWithWarnings', progress: full };
    return { state: status, word: status, progress: full };
  }
  if (hasEnded(status)) return { state: status, word: status, progress };
  if (connection === 'open') return { state: status, word: run.cancelRequested ? 'cancelling' : status, progress };
  const closed = run.error ? 'disconnected' : 'idle';
  return { state: connection, word: connection === 'closed' ? closed : connection, progress };
}

/** A run that was ended from outside may have scopes that never learnt of it. */
export function activityOf({ status, activity }: Pick<WatchSnapshot, 'status' | 'activity'>): string {
  return (status === 'running' && activity) || '';
}

const NOTICES = new Map<string, LabelName>([
  ['stalled', 'stalledNotice'],
  ['lost', 'lostNotice'],
  ['unknown run', 'unknownRunNotice'],
  ['token expired', 'expiredNotice'],
]);

const SUMMARIES = [
  'pending',
  'stalled',
  'succeeded',
  'succeededWithWarnings',
  'succeededWithErrors',
  'failed',
  'cancelled',
  'lost',
] as const;

/** The state in a whole sentence, if there is more to say than its word. */
export function summaryOf(word: LabelName, parts: RunParts | undefined, words: Words): string {
  if (word === 'failed' && parts?.failed && parts.succeeded + parts.failed === parts.total)
    return words.say('partsFailedSummary');
  const known = SUMMARIES.find((name) => name === word);
  return known ? words.say(`${known}Summary`) : '';
}

/** How many parts have a final outcome, and how many of those failed. */
export function partsOf(parts: RunParts | undefined, words: Words): string[] {
  if (!parts) return [];
  const { total, succeeded, failed } = parts;
  const settled = words.say('parts', { done: succeeded + failed, count: total });
  return failed > 0 ? [settled, words.say('failedParts', { count: failed })] : [settled];
}

export function noticeOf({ connection, status, error }: Standing, words: Pick<Words, 'say'>): string {
  if (error?.startsWith('HTTP ')) return words.say('unreachableNotice', { reason: error });
  const name = connection === 'reconnecting' ? 'reconnectingNotice' : NOTICES.get(error ?? status);
  if (name) return words.say(name);
  return error ? words.say('refusedNotice', { reason: error }) : '';
}
