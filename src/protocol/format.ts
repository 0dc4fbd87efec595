import type { Counters, Progress } from '../core/types/index.js';
import type { RunScope } from './wire.js';

export const MARKS: Readonly<Record<RunScope['status'], string>> = {
  running: '●',
  succeeded: '✓',
  failed: '✕',
  cancelled: '■',
  unfinished: '○',
};

export function formatDuration(milliseconds: number): string {
  if (milliseconds < 999.5) return `${Math.max(0, Math.round(milliseconds))} ms`;
  if (milliseconds < 59_950) return `${(milliseconds / 1000).toFixed(1)} s`;
  const seconds = Math.round(milliseconds / 1000);
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** A percentage, or a count while the total is unknown. It rounds down, so that 100% means done. */
export function formatProgress(progress: Progress | undefined): string {
  if (!progress) return '';
  return progress.fraction === undefined
    ? String(Math.floor(progress.done))
    : `${Math.floor(progress.fraction * 100 + 1e-6)}%`;
}

/** As in `7,654 imported, 3 skipped`. */
export function formatCounters(counters: Counters | undefined): string {
  return Object.entries(counters ?? {})
    .map(([name, value]) => `${value.toLocaleString('en')} ${name}`)
    .join(', ');
}
