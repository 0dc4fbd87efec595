import { show } from '../base/checks.js';

export type Level = 'trace' | 'debug' | 'info' | 'warn' | 'error' | 'fatal';

/** pino's numbers, so that a rank can go into a log line as it is. */
export const RANK: Readonly<Record<Level, number>> = {
  trace: 10,
  debug: 20,
  info: 30,
  warn: 40,
  error: 50,
  fatal: 60,
};

/** Above every level: the floor of a scope that no sink hears. */
export const SILENT = 100;

export function isLevel(value: unknown): value is Level {
  return typeof value === 'string' && Object.hasOwn(RANK, value);
}

/** A push cannot throw, so it reads `ERROR` and `warning` as they were meant, and not as `info`. */
export function readLevel(value: unknown): Level | undefined {
  if (isLevel(value)) return value;
  const name = typeof value === 'string' ? value.toLowerCase().replace('warning', 'warn') : undefined;
  return isLevel(name) ? name : undefined;
}

export function checkLevel(where: string, value: unknown): asserts value is Level | undefined {
  if (value === undefined || isLevel(value)) return;
  throw new TypeError(`${where}: level must be one of ${Object.keys(RANK).join(', ')}, not ${show(value)}`);
}
