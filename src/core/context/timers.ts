import { runtime } from '../runtime.js';
import type { Timer } from '../types/runtime.js';
import { detach } from './bind.js';

/** The longest delay that Node's timers accept; a longer one would fire at once. */
const MAX_DELAY = 2 ** 31 - 1;

/** A timer that holds no scope. */
export function later(delay: number, fn: () => void): Timer {
  return detach(() => runtime.setTimeout(fn, Math.min(delay, MAX_DELAY)));
}

/** An interval that holds no scope and does not keep the process alive. */
export function every(delay: number, fn: () => void): Timer {
  return detach(() => runtime.setInterval(fn, Math.min(delay, MAX_DELAY))).unref();
}

export function stop(timer: Timer | undefined): undefined {
  runtime.clearTimer(timer);
}

/** Resolves to whether `work` settled in time. It never rejects. */
export function settlesWithin(delay: number, work: PromiseLike<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = later(delay, () => resolve(false));
    const settled = (): void => {
      stop(timer);
      resolve(true);
    };
    work.then(settled, settled);
  });
}

export function pause(delay: number): Promise<void> {
  return new Promise((resolve) => later(delay, resolve));
}
