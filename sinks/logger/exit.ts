import { onExit, signals } from 'signal-exit';
import { settleTallies, singleton } from '../../src/core/for-sinks.js';

export interface Unwritten {
  /** Writes what it holds, synchronously. */
  writeAtExit(): void;
}

/** Shared by all copies of the package, so that there is one set of hooks. */
export const exit = singleton('exit', () => ({
  hooked: false,
  /** The process is exiting: from now on nothing may be held back. */
  begun: false,
  /** Members join only while they hold lines, so a sink that is never closed can still be collected. */
  unwritten: new Set<Unwritten>(),
}));

export function hookExit(): void {
  if (exit.hooked) return;
  exit.hooked = true;
  const before = new Map(signals.map((signal) => [signal, process.listeners(signal)]));
  onExit(writeAll);
  // signal-exit runs after the app's 'exit' listeners, and not at all if one of them throws.
  process.prependListener('exit', writeAll);
  // signal-exit kills the process if it finds no other listener. Behind an app's `once` handler it
  // would find none and cut a graceful shutdown short, so its listeners move to the front.
  for (const [signal, earlier] of before) {
    if (earlier.length === 0) continue;
    for (const listener of process.listeners(signal)) {
      if (!earlier.includes(listener)) process.prependListener(signal, listener).removeListener(signal, listener);
    }
  }
}

function writeAll(): void {
  exit.begun = true;
  for (const holder of exit.unwritten) {
    try {
      holder.writeAtExit();
    } catch {
      // One broken destination must change neither the exit status nor what the others write.
    }
  }
  settleTallies();
}

/** How long an exiting process waits for a destination that makes no headway, in milliseconds. */
const PATIENCE = 2000;
const PAUSE = 5;

/** Blocks until `done`, since an exiting process has no event loop. Returns false if it gave up. */
export function waitAtExit(done: () => boolean): boolean {
  for (let waited = 0; !done(); waited += PAUSE) {
    if (waited >= PATIENCE) return false;
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PAUSE);
  }
  return true;
}

/** A stream with a buffer of its own, as pino's destinations and transports have. */
export interface Buffered {
  flushSync?(): void;
}

const watched = new WeakSet<Buffered>();
const forget = new FinalizationRegistry<Unwritten>((holder) => exit.unwritten.delete(holder));

/** pino flushes its streams on 'exit', which a signal does not emit. */
export function flushAtExit(stream: Buffered): void {
  if (!stream.flushSync || watched.has(stream)) return;
  watched.add(stream);
  const reference = new WeakRef(stream);
  const holder = { writeAtExit: () => reference.deref()?.flushSync?.() };
  exit.unwritten.add(holder);
  forget.register(stream, holder);
}
