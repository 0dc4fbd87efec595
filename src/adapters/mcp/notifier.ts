import { detach } from '../../core/context/bind.js';
import { Tally } from '../../core/context/problems.js';
import { later, stop } from '../../core/context/timers.js';
import { runtime } from '../../core/runtime.js';
import type { Timer } from '../../core/types/runtime.js';
import type { Progress } from '../../core/types/scope.js';
import type { Call } from './call.js';

const INTERVAL = 250;
/** How many notifications may wait in the transport for a client that does not read. */
const MAX_UNSETTLED = 100;
/** What the number gains when the work has not: too little to move a bar. */
const NUDGE = 1e-6;

const failures = new Tally('sink-failed', (count) => `Progress could not be sent for ${count} MCP call(s)`);

interface State extends Progress {
  readonly text: string | undefined;
}

/** The protocol demands a rise each time. A large number needs a larger step for that. */
function above(last: number): number {
  return Number((last + Math.max(NUDGE, last * 1e-13)).toPrecision(15));
}

/** The number never passes the total, and reaches it only if the work has. */
function totalFor(progress: number, { done, total }: Progress): number | undefined {
  if (total === undefined || progress < total) return total;
  return done >= total ? progress : undefined;
}

/** Sends a call's latest state as progress notifications, within the protocol's rules. */
export class Notifier {
  private readonly call: Call;
  private readonly read: () => State;
  private timer: Timer | undefined;
  private waitingSince = 0;
  private sentAt = Number.NEGATIVE_INFINITY;
  private last: number | undefined;
  private unsettled = 0;
  private failed = false;
  private closed = false;

  constructor(call: Call, read: () => State) {
    this.call = call;
    this.read = read;
  }

  /** Even the first change waits for a timer, so that a message and its progress go out together. */
  changed(): void {
    if (this.isOver) return;
    if (!this.timer) this.wait(this.sentAt + INTERVAL - runtime.now());
    // Synchronous work keeps the timer from firing.
    else if (runtime.now() - this.waitingSince >= INTERVAL) detach(() => this.sendIfDue());
  }

  close(): void {
    this.closed = true;
    this.timer = stop(this.timer);
  }

  private get isOver(): boolean {
    return this.closed || this.call.signal.aborted;
  }

  private wait(delay: number): void {
    this.waitingSince = runtime.now();
    this.timer = later(Math.max(0, Math.ceil(delay)), () => this.sendIfDue());
  }

  private sendIfDue(): void {
    this.timer = stop(this.timer);
    if (this.isOver) return;
    // A timer can fire a little early.
    const delay = this.unsettled < MAX_UNSETTLED ? this.sentAt + INTERVAL - runtime.now() : INTERVAL;
    if (delay > 0) this.wait(delay);
    else void this.send();
  }

  private async send(): Promise<void> {
    this.unsettled++;
    try {
      const state = this.read();
      const progress = this.last === undefined || state.done > this.last ? state.done : above(this.last);
      const total = totalFor(progress, state);
      this.last = progress;
      this.sentAt = runtime.now();
      await this.call.send({
        progressToken: this.call.progressToken,
        progress,
        ...(total !== undefined && { total }),
        ...(state.text !== undefined && { message: state.text }),
      });
    } catch (error) {
      if (!this.failed && !this.call.signal.aborted) failures.add(1, error);
      this.failed = true;
    } finally {
      this.unsettled--;
    }
  }
}
