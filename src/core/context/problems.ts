import { isThenable } from '../base/checks.js';
import { printable, reasonOf } from '../base/text.js';
import { runtime } from '../runtime.js';
import type { Problem, ProblemCode } from '../types/problem.js';
import type { Timer } from '../types/runtime.js';
import { detach } from './bind.js';
import { shared, singleton } from './store.js';
import { later, stop } from './timers.js';

let reporting = false;

/** Tells `onError`, or else stderr. It never throws. */
export function report(code: ProblemCode, text: string, cause?: unknown, count = 1): void {
  const error = cause === undefined ? new Error(text) : new Error(`${text}: ${reasonOf(cause)}`, { cause });
  const problem: Problem = Object.assign(error, { name: 'ScopebusProblem', code, count });
  const { onError } = shared;
  // A handler that pushes to a broken sink would otherwise be called again without end.
  if (!onError || reporting) return print(problem);
  reporting = true;
  try {
    const result = detach(() => onError(problem));
    if (isThenable(result)) result.then(undefined, () => print(problem));
  } catch {
    print(problem);
  } finally {
    reporting = false;
  }
}

function print(problem: Problem): void {
  try {
    // Detached, since it may go to a console that is captured.
    detach(() => runtime.printError(`scopebus: ${printable(problem.message)} (${problem.code})`));
  } catch {
    // With stderr gone there is no one left to tell.
  }
}

const TALLY_INTERVAL = 1000;

const openTallies: Set<Tally> = singleton('tallies', () => new Set());
let unhookExit: (() => void) | undefined;

/** Counts a problem that can repeat fast. It reports the first at once, then the sum each second. */
export class Tally {
  total = 0;
  private unreported = 0;
  private cause: unknown;
  private timer: Timer | undefined;
  private openedAt = 0;
  private readonly code: ProblemCode;
  private readonly describe: (count: number) => string;

  constructor(code: ProblemCode, describe: (count: number) => string) {
    this.code = code;
    this.describe = describe;
  }

  add(count: number, cause?: unknown): void {
    this.total += count;
    this.unreported += count;
    this.cause = cause;
    // A timer cannot fire during synchronous work, and on workerd it dies with its request.
    if (this.timer && runtime.now() - this.openedAt < TALLY_INTERVAL) return;
    stop(this.timer);
    this.openedAt = runtime.now();
    this.timer = later(TALLY_INTERVAL, () => this.settle()).unref();
    if (openTallies.size === 0) unhookExit = runtime.onExit(settleTallies);
    openTallies.add(this);
    this.reportSum();
  }

  settle(): void {
    this.timer = stop(this.timer);
    openTallies.delete(this);
    if (openTallies.size === 0) unhookExit?.();
    this.reportSum();
  }

  private reportSum(): void {
    const { unreported, cause } = this;
    this.unreported = 0;
    this.cause = undefined;
    if (unreported > 0) report(this.code, this.describe(unreported), cause, unreported);
  }
}

/** Reports every sum now, so that no count goes down with the process. */
export function settleTallies(): void {
  for (const tally of [...openTallies]) tally.settle();
}

/** The first place on the stack outside this package, as `file:line:column`, and with `depth` those that led to it. */
export function callSite(depth = 1): string {
  const own = runtime.ownFolders();
  // An app's `Error.prepareStackTrace` can make it anything.
  const { stack } = new Error();
  const lines = typeof stack === 'string' ? stack.split('\n').slice(1) : [];
  const places = lines
    .filter((text) => !own.some((folder) => text.includes(folder)) && !/[( ]node:/.test(text))
    .map((line) => line.replace(/^\s*at (?:.*\((.*)\)|(.*))$/, '$1$2'));
  return places.slice(0, depth).join(', called from ') || 'an unknown place';
}

const MAX_SITES = 1000;
const reportedSites = new Set<string>();

/** Reports a problem once for each place that calls into this package. */
export function reportSite(code: ProblemCode, describe: (site: string) => string, depth = 1): void {
  const site = callSite(depth);
  if (reportedSites.has(code + site) || reportedSites.size >= MAX_SITES) return;
  reportedSites.add(code + site);
  report(code, describe(site));
}
