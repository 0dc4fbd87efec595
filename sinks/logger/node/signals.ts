import { detach, later, runtime, stop, type Timer } from '../../../src/core/for-sinks.js';
import { exit } from '../exit.js';

// Importing it would load its lazy parts too. The global one may be a test's fake.
const { setImmediate } = process.getBuiltinModule('node:timers');

/** nodemon restarts with SIGUSR2. */
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', ...(process.platform === 'win32' ? [] : ['SIGUSR2'])];
/** How long nothing must have waited before the listeners go, in milliseconds. */
const QUIET = 50;
/** How many such spells outlast a batch. */
const LOOKS = 5;
/** A turn of the event loop that is this short ran no work during which a signal could have come. */
const IDLE_TURN = 1;

/**
 * Listens for signals only while lines wait. A listener makes a signal wait for the event loop, and
 * Node forgets a waiting signal if the listener goes or the loop ends, so both take one more turn first.
 */
export class Signals {
  private readonly writeAll: () => void;
  private readonly listeners = new Map(SIGNALS.map((signal) => [signal, () => this.heard(signal)]));
  private listening = false;
  /** How often we have looked since lines last began to wait. */
  private looks = 0;
  private changing = false;
  private lastTurnTaken = false;
  private timer: Timer | undefined;

  constructor(writeAll: () => void) {
    this.writeAll = writeAll;
  }

  listen(): void {
    this.looks = 0;
    if (this.listening || exit.begun) return;
    this.listening = true;
    for (const signal of SIGNALS) this.attach(signal);
    process.on('removeListener', this.removed).on('beforeExit', this.lastTurn);
    this.lookLater();
  }

  private leave(): void {
    this.listening = false;
    this.timer = stop(this.timer);
    process.off('removeListener', this.removed).off('beforeExit', this.lastTurn);
    for (const [signal, listener] of this.listeners) process.off(signal, listener);
  }

  /** In front, since behind an app's `once` handler it would seem to be alone. */
  private attach(signal: string): void {
    const listener = this.listeners.get(signal);
    if (!listener || !this.listening || process.listeners(signal as NodeJS.Signals).includes(listener)) return;
    detach(() => process.prependListener(signal as NodeJS.Signals, listener));
  }

  private heard(signal: string): void {
    if (process.listenerCount(signal) > 1) return this.stepAside(signal);
    this.writeAll();
    this.leave();
    try {
      process.kill(process.pid, signal);
    } catch {
      // Windows cannot send SIGHUP, and Deno may lack the permission.
      process.exit(128 + process.getBuiltinModule('node:os').constants.signals[signal as NodeJS.Signals]);
    }
  }

  /** Libraries such as signal-exit end the process only if they find no listener but their own. */
  private stepAside(signal: string): void {
    this.changing = true;
    process.off(signal, this.listeners.get(signal) as () => void);
    this.changing = false;
    this.lastTurnTaken = false;
    process.nextTick(() => this.attach(signal));
  }

  /** A handler that has done its work removes itself and sends the signal again, as NestJS does. */
  private readonly removed = (event: string | symbol): void => {
    if (this.changing || typeof event !== 'string' || !this.listeners.has(event)) return;
    if (process.listenerCount(event) === 0) this.attach(event);
    afterPoll(() => {});
  };

  /** Only once, or a 'beforeExit' handler that logs could keep the process alive for ever. */
  private readonly lastTurn = (): void => {
    if (!this.lastTurnTaken) afterPoll(() => {});
    this.lastTurnTaken = true;
  };

  private lookLater(): void {
    this.timer = later(QUIET, () => {
      const quiet = (): boolean => this.looks > 1 && exit.unwritten.size === 0;
      this.looks++;
      if (!quiet()) return this.lookLater();
      afterPoll((turn) => {
        if (!this.listening) return;
        if (quiet() && turn < IDLE_TURN) this.leave();
        else this.lookLater();
      });
    });
    // The last turn would call the app's 'beforeExit' handlers twice, so such an app waits for us to leave.
    if (process.listenerCount('beforeExit') === 1 || this.looks >= LOOKS) this.timer.unref();
  }
}

/** Node polls for signals between two immediates. `then` learns how long that turn took. */
function afterPoll(then: (turn: number) => void): void {
  detach(() =>
    setImmediate(() => {
      const start = runtime.now();
      setImmediate(() => then(runtime.now() - start));
    }),
  );
}
