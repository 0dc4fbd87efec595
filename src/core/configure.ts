import { check, checkCount, checkKeys, checkOptional } from './base/checks.js';
import { debugRequested, shared } from './context/store.js';
import { makeRedaction, parsePath } from './message/redaction.js';
import { outdateAudiences } from './sink/audience.js';
import { flushAll } from './sink/flush.js';
import { readRules, setRules } from './sink/level-rules.js';
import { routesFor } from './sink/route.js';
import { checkLevel, type Level } from './types/levels.js';
import type { Problem } from './types/problem.js';
import type { Sink } from './types/sink.js';

export interface Configuration {
  /** They hear every scope, and pushes outside any scope. */
  sinks?: readonly Sink[];
  level?: Level;
  /** Levels by scope name: an exact one, or its start and a last `*`. They replace earlier rules, and do not reach watchers. */
  levels?: Readonly<Record<string, Level>>;
  /** Keys, and paths such as `users[*].pin`, whose values are hidden: at any depth and in any letter case. */
  redact?: readonly string[];
  /** Hears of failed sinks and dropped messages, which go to stderr by default. */
  onError?: (problem: Problem) => unknown;
  /** How long a flush may take, in milliseconds. 2,000 by default. */
  flushTimeout?: number;
}

/**
 * Sets the root that all scopes inherit from. An option that is left out keeps its value, so that
 * changing the level cannot turn redaction off.
 *
 * @example
 * configure({ sinks: [loggerSink()], redact: ['password'] });
 */
export function configure(configuration: Configuration): void {
  checkKeys('configure', configuration, ['sinks', 'level', 'levels', 'redact', 'onError', 'flushTimeout']);
  const { sinks, level, redact, onError, flushTimeout } = configuration;
  checkLevel('configure', level);
  const rules = configuration.levels === undefined ? undefined : readRules('configure', configuration.levels);
  checkOptional('configure', 'onError', onError, 'function');
  checkCount('configure', 'flushTimeout', flushTimeout);
  const keysOnly = redact === undefined || (Array.isArray(redact) && redact.every((key) => typeof key === 'string'));
  check('configure', keysOnly, 'redact', 'an array of key names or paths', redact);
  const path = redact?.find((key) => key.includes('*') && !parsePath(key));
  check(
    'configure',
    path === undefined,
    'each entry of redact',
    'a plain key name, or a path in which * is a whole step',
    path,
  );
  const routes = sinks === undefined ? shared.rootRoutes : routesFor('configure', sinks);

  const removed = shared.rootRoutes.filter((route) => !routes.includes(route));
  shared.rootRoutes = routes;
  shared.rootLevel = level ?? shared.rootLevel;
  shared.flushTimeout = flushTimeout ?? shared.flushTimeout;
  if (redact) shared.redact = makeRedaction(redact);
  if ('onError' in configuration) shared.onError = onError;
  shared.debug = debugRequested();
  setRules(rules);
  outdateAudiences();
  void flushAll(removed);
}
