import { Logger } from '@nestjs/common';
import { currentFrame } from '../../core/context/store.js';
import { isEnabled, push } from '../../core/message/push.js';
import type { Level } from '../../core/types/levels.js';
import { hasLogFor } from '../heard.js';
import { readLogCall } from './log-call.js';
import { isRepeat, isRepeatOfJob } from './repeats.js';

type Method = (this: { context?: unknown } | undefined, ...args: unknown[]) => void;

const LEVELS = { verbose: 'trace', debug: 'debug', log: 'info', warn: 'warn', error: 'error', fatal: 'fatal' } as const;

const wrappers = new WeakSet<Method>();

/** Wraps `Logger` and not the service behind it, which stays the app's to choose, also with a later `useLogger`. */
export function routeLogger(): void {
  for (const holder of [Logger, Logger.prototype] as Record<string, Method>[]) {
    for (const [name, level] of Object.entries(LEVELS)) {
      const original = holder[name];
      if (!original || wrappers.has(original)) continue;
      const wrapper: Method = function (...args) {
        if (!take(name, level, this?.context, args)) original.apply(this, args);
      };
      wrappers.add(wrapper);
      holder[name] = wrapper;
    }
  }
}

/** Returns false for a line that is left to Nest. */
function take(name: string, level: Level, context: unknown, args: unknown[]): boolean {
  if (isRepeatOfJob(context, args[0])) return true;
  const frame = currentFrame();
  const { scope } = frame;
  // A sink that writes to Nest's logger must not be given its own lines.
  if (!scope || frame.writers || !hasLogFor(scope, level) || !isOnInNest(name)) return false;
  if (isEnabled(scope, level) && !isRepeat(scope, context, args[0]))
    push(frame, scope, { input: () => readLogCall(context, args), level });
  return true;
}

/** What the app has turned off may hold what no log should. */
function isOnInNest(name: string): boolean {
  const service = Logger.staticInstanceRef;
  if (!service || (Logger.logLevels && !Logger.isLevelEnabled(name))) return false;
  return service.isLevelEnabled?.(name) !== false;
}
