import measure from 'fast-string-truncated-width';
import type { Level, Message } from '../../src/core/for-sinks.js';
import { printable, withReasons } from '../../src/core/for-sinks.js';
import { formatCounters, formatDuration, formatProgress, MARKS } from '../../src/protocol/format.js';
import type { TreeRow } from '../../src/protocol/tree.js';
import type { RunScope } from '../../src/protocol/wire.js';

const TONES = { red: 31, green: 32, yellow: 33, blue: 36, faint: 90 } as const;
type Tone = keyof typeof TONES;

const LEVEL_TONES: Record<Level, Tone> = {
  trace: 'faint',
  debug: 'faint',
  info: 'blue',
  warn: 'yellow',
  error: 'red',
  fatal: 'red',
};
const STATUS_TONES: Record<RunScope['status'], Tone> = {
  running: 'blue',
  succeeded: 'green',
  failed: 'red',
  cancelled: 'yellow',
  unfinished: 'faint',
};

export type Paint = (tone: Tone, text: string) => string;

export const inColor: Paint = (tone, text) => (text === '' ? '' : `\x1b[${TONES[tone]}m${text}\x1b[39m`);
export const noColor: Paint = (_tone, text) => text;

export function messageLine({ level, text, error }: Message, paint: Paint): string {
  return `${paint(LEVEL_TONES[level], level.padEnd(5))} ${printable(error ? withReasons(text, error) : text)}\n`;
}

const MAX_WIDTH = 80;

/** One line of the tree, exactly as wide as the window allows. A narrow one loses the bar, and then the time. */
export function treeLine({ scope, depth }: TreeRow, columns: number, now: number, paint: Paint): string {
  const width = Math.min(columns - 1, MAX_WIDTH);
  const tone = STATUS_TONES[scope.status];
  const progress = scope.status === 'succeeded' ? undefined : scope.progress;
  const cells = width >= 60 ? 20 : width >= 44 ? 10 : 0;
  const filled = Math.floor(cells * (progress?.fraction ?? 0));
  const bar =
    progress?.fraction === undefined
      ? ' '.repeat(cells)
      : paint(tone, '━'.repeat(filled)) + paint('faint', '─'.repeat(cells - filled));
  const amount = width >= 14 ? ` ${formatProgress(progress).padStart(5)}` : '';
  const time = width >= 30 ? ` ${formatDuration(scope.duration ?? now - scope.startTime).padStart(8)}` : '';
  const indent = ' '.repeat(Math.min(2 * depth, Math.floor(width / 4)));
  const room = width - indent.length - 2 - (cells && cells + 1) - amount.length - time.length;
  return `${indent}${paint(tone, MARKS[scope.status])} ${fit(printable(scope.name), room)}${cells ? ` ${bar}` : ''}${amount}${paint('faint', time)}`;
}

/** A line below a scope's own, with what it is doing and what it has counted. */
export function detailLine({ scope, depth }: TreeRow, columns: number, paint: Paint): string | undefined {
  const text = [formatCounters(scope.counters), scope.activity].filter(Boolean).join(' · ');
  const width = Math.min(columns - 1, MAX_WIDTH);
  const indent = ' '.repeat(Math.min(2 * depth + 2, Math.floor(width / 4)));
  return text === '' ? undefined : indent + paint('faint', fit(printable(text), width - indent.length).trimEnd());
}

let segmenter: Intl.Segmenter | undefined;

/** Cuts or pads text to a number of terminal cells. */
function fit(text: string, room: number): string {
  const { width } = measure(text);
  if (width <= room) return text + ' '.repeat(room - width);
  if (room < 1) return '';
  // The library's own cut may fall inside a surrogate pair, or between a letter and its accent.
  segmenter ??= new Intl.Segmenter();
  let kept = '';
  let used = 0;
  for (const { segment } of segmenter.segment(text)) {
    const cells = measure(segment).width;
    if (used + cells >= room) break;
    kept += segment;
    used += cells;
  }
  return `${kept}…${' '.repeat(room - used - 1)}`;
}
