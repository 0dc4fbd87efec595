import { AssertionError } from 'node:assert';
import { check } from '../../core/base/checks.js';
import { runScope } from '../../core/scope/run.js';
import type { Message } from '../../core/types/message.js';
import { describeMessage } from './verdicts.js';

const MAX_LISTED = 10;
const DATE = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?Z/g;
const TIME_KEY = /(?:^|_)(?:time|timestamp|duration|elapsed|ms|at)$|^(?:duration|elapsed)|(?:Time|Duration|Ms|At)$/;

/** A message, with the job whose collector got it. */
interface Heard {
  readonly job: number;
  readonly key: string;
  readonly message: Message;
  /** Set if it came while another job ran alone, or to a collector of the first round during the second. */
  readonly during?: number | 'all';
}

/**
 * Runs each job alone, and then all at once. Rejects with an `AssertionError` if a job's messages then differ,
 * and with a job's own error if one fails. Order and times do not count.
 *
 * @example
 * await assertIsolated([() => convert(first), () => convert(second)]);
 */
export async function assertIsolated(jobs: readonly (() => unknown)[]): Promise<void> {
  const usable = Array.isArray(jobs) && jobs.length > 0 && jobs.every((job) => typeof job === 'function');
  check('assertIsolated', usable, 'jobs', 'a non-empty array of functions', jobs);
  const alone: Heard[] = [];
  const together: Heard[] = [];
  const afterwards: Heard[] = [];
  let round: number | 'all' = 0;

  const run = async (job: number): Promise<void> => {
    const ownRound = round;
    const write = (message: Message): void => {
      const heard = { job, key: keyOf(message), message };
      if (round !== ownRound) afterwards.push({ ...heard, during: round });
      else (ownRound === 'all' ? together : alone).push(heard);
    };
    await runScope({ name: nameOf(job), independent: true, sinks: [{ level: 'trace', write }] }, () => jobs[job]?.());
  };
  for (round = 0; round < jobs.length; round++) await run(round);
  round = 'all';
  for (const result of await Promise.allSettled(jobs.map((_, job) => run(job))))
    if (result.status === 'rejected') throw result.reason;

  const faults = compare(alone, together, afterwards);
  if (faults.length === 0) return;
  const listed = faults.slice(0, MAX_LISTED);
  if (faults.length > MAX_LISTED) listed.push(`… and ${faults.length - MAX_LISTED} more`);
  const advice = 'Where a pool, a queue or a promise library calls back, wrap the callback in bind.';
  const message = `The jobs' messages differ when the jobs run at once.\n${listed.join('\n')}\n${advice}`;
  throw new AssertionError({ message, operator: 'assertIsolated', stackStartFn: assertIsolated });
}

function nameOf(job: number): string {
  return `jobs[${job}]`;
}

/** What has to be the same in both rounds. A stack is left out, since it names the caller. */
function keyOf({ level, code, text, data, error }: Message): string {
  const timeless = (key: string, value: unknown): unknown =>
    key === 'stack' || (typeof value === 'number' && TIME_KEY.test(key)) ? undefined : value;
  return JSON.stringify([level, code, text, data, error], timeless).replace(DATE, '');
}

/** Takes from `pool` one entry for each of `wanted` that it has under the same `id`. */
function pair(
  wanted: readonly Heard[],
  pool: readonly Heard[],
  id: (heard: Heard) => string,
): { pairs: [Heard, Heard][]; unmatched: Heard[]; left: Heard[] } {
  const waiting = new Map<string, Heard[]>();
  for (const heard of pool.toReversed()) waiting.get(id(heard))?.push(heard) ?? waiting.set(id(heard), [heard]);
  const pairs: [Heard, Heard][] = [];
  const unmatched = wanted.filter((heard) => {
    const match = waiting.get(id(heard))?.pop();
    if (match) pairs.push([heard, match]);
    return !match;
  });
  return { pairs, unmatched, left: [...waiting.values()].flat() };
}

function compare(alone: readonly Heard[], together: readonly Heard[], afterwards: readonly Heard[]): string[] {
  const ofJob = ({ job, key }: Heard): string => `${job} ${key}`;
  const differences = pair(alone, together, ofJob);
  // A pool that starts on first use keeps that job's context for good, so its collector hears later jobs in both rounds.
  const early = afterwards.filter(({ during }) => during !== 'all');
  const late = afterwards.filter(({ during }) => during === 'all');
  const captured = pair(early, late, ofJob);
  const moved = pair(differences.unmatched, [...differences.left, ...captured.left], ({ key }) => key);
  const line = (what: string, { message }: Heard): string => `- ${what}: ${describeMessage(message)}`;
  const gotBy = (pusher: number, got: Heard): string =>
    line(
      `${nameOf(pusher)} pushed it, and ${got.during === undefined ? '' : 'an ended run of '}${nameOf(got.job)} got it`,
      got,
    );
  return [
    ...moved.pairs.map(([own, got]) => gotBy(own.job, got)),
    ...captured.pairs.map(([first]) => gotBy(first.during as number, first)),
    ...moved.unmatched.map((own) => line(`${nameOf(own.job)} got it only when it ran alone`, own)),
    // What a job leaves to a timer is heard or not by the luck of which job ends last.
    ...moved.left
      .filter(({ during, message }) => during === undefined && !message.late)
      .map((got) => line(`${nameOf(got.job)} got it only beside the others`, got)),
  ];
}
