/** Names one change of one writer. The number rises with each of its changes. */
export type Ticket = readonly [writer: string, change: number, ...rest: unknown[]];

/** A writer's last change to a run. Older releases leave out its time. */
export type Applied = readonly [writer: string, change: number, time?: number];

export function hasTicket(applied: readonly Applied[], [writer, change]: Ticket): boolean {
  return applied.some((entry) => entry[0] === writer && entry[1] >= change);
}

/** A writer is remembered for as long as it may still try again, however many others write meanwhile. */
export function addTicket(
  applied: readonly Applied[],
  [writer, change]: Ticket,
  retriesFor: number,
  now: number,
): Applied[] {
  const kept: Applied[] = [];
  for (const [name, last, time = now] of applied) {
    if (name !== writer && now - time <= retriesFor) kept.push([name, last, time]);
  }
  // `push` would leave room for sixteen more, in every record that a publisher holds.
  return kept.concat([[writer, change, now]]);
}

export function mergeTickets(ours: readonly Applied[], theirs: readonly Applied[]): Applied[] {
  const oldestFirst = [...ours, ...theirs].sort((a, b) => a[1] - b[1]);
  return [...new Map(oldestFirst.map((entry) => [entry[0], entry])).values()];
}
