import { checkKeys, checkOptional, isThenable } from '../core/base/checks.js';
import { Tally } from '../core/context/problems.js';
import { readOptions, type ScopeOptions } from '../core/scope/options.js';

/** A value, or a synchronous function that picks it for each request or job. */
export type Choice<Subject, T> = T | ((subject: Subject) => T | undefined);

export interface ScopeChoices<Subject> {
  name?: Choice<Subject, string>;
  sinks?: Choice<Subject, NonNullable<ScopeOptions['sinks']>>;
  level?: Choice<Subject, NonNullable<ScopeOptions['level']>>;
  attributes?: Choice<Subject, Record<string, unknown>>;
}

export type Chosen = Readonly<Pick<ScopeOptions, keyof ScopeChoices<never>> & { serverTiming?: boolean }>;

/**
 * Checks the fixed options now, and returns what resolves the rest. A function that throws or
 * returns something unusable is reported and its option left out, so that the work still runs.
 */
export function chooser<Subject>(
  where: string,
  options: ScopeChoices<Subject>,
  extraKeys: readonly string[] = [],
): (subject: Subject) => Chosen {
  checkKeys(where, options, ['name', 'sinks', 'level', 'attributes', ...extraKeys]);
  const failures = new Tally(
    'adapter-failed',
    (count) => `An option of ${where} failed ${count} time(s) and was left out`,
  );
  const checkOne = (key: string, value: unknown): void => {
    if (key === 'serverTiming') checkOptional(where, key, value, 'boolean');
    else readOptions(where, { [key]: value });
  };
  const fixed: Record<string, unknown> = {};
  const pickers: [string, (subject: Subject) => unknown][] = [];
  for (const [key, value] of Object.entries(options)) {
    if (typeof value === 'function') pickers.push([key, value]);
    else {
      checkOne(key, value);
      fixed[key] = value;
    }
  }
  if (pickers.length === 0) return () => fixed;
  return (subject) => {
    const chosen = { ...fixed };
    for (const [key, pick] of pickers) {
      try {
        const value = pick(subject);
        if (isThenable(value)) {
          value.then(undefined, () => {});
          throw new TypeError(`${where}: the function for ${key} must be synchronous`);
        }
        checkOne(key, value);
        chosen[key] = value;
      } catch (error) {
        failures.add(1, error);
      }
    }
    return chosen;
  };
}
