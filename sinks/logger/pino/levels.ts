import { type Level, RANK } from '../../../src/core/for-sinks.js';
import type { FullLogger, PinoLogger } from './logger.js';

const LEVELS: readonly Level[] = ['trace', 'debug', 'info', 'warn', 'error', 'fatal'];
/** syslog's names, whose numbers are on another scale. */
const ALIASES: Partial<Record<Level, string[]>> = { warn: ['warning'], error: ['err'], fatal: ['crit', 'critical'] };

/** The logger's levels, lowest number first. */
function levelsOf(logger: PinoLogger): [name: string, value: number][] {
  const values = (logger as FullLogger).levels?.values ?? RANK;
  return Object.entries<number>(values)
    .filter(([, value]) => Number.isFinite(value))
    .sort(([, first], [, second]) => first - second);
}

/** The logger's method for each of our levels: the one of that name, or else the nearest below it by number. */
export function methodsOf(logger: FullLogger): Record<Level, string> {
  const levels = levelsOf(logger);
  const methodFor = (level: Level): string | undefined => {
    const named = levels.find(([name]) => name === level) ?? levels.find(([name]) => ALIASES[level]?.includes(name));
    return (named ?? levels.findLast(([, value]) => value <= RANK[level]) ?? levels[0])?.[0];
  };
  return Object.fromEntries(LEVELS.map((level) => [level, methodFor(level)])) as Record<Level, string>;
}

/** A child that writes at every level, since the scope and the sink have decided already. */
export function openChild(parent: FullLogger): FullLogger {
  const names = levelsOf(parent).map(([name]) => name);
  const [lowest = 'trace', highest = lowest] = [names[0], names.at(-1)];
  const child = parent.child({}, { level: lowest }) as FullLogger;
  // With `levelComparison: 'DESC'` the highest number lets everything through.
  if (child.isLevelEnabled?.(highest) === false) child.level = highest;
  // A child that is given its parent's level would follow the parent's later changes.
  else if (parent.level === lowest) child.level = lowest;
  return child;
}

/** Our level for one of the logger's own, such as `silent` or a custom one. Any other name comes back as it is. */
export function ownLevel(logger: PinoLogger, name: string | undefined): string | undefined {
  if (LEVELS.includes(name as Level)) return name;
  if (name === 'silent') return undefined;
  const value = levelsOf(logger).find(([known]) => known === name)?.[1];
  if (value === undefined) return name;
  const methods = methodsOf(logger as FullLogger);
  const aliased = LEVELS.find((level) => ALIASES[level]?.includes(methods[level]) && methods[level] === name);
  return aliased ?? LEVELS.find((level) => RANK[level] >= value) ?? 'fatal';
}
