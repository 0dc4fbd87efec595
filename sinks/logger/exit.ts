import { singleton } from '../../src/core/for-sinks.js';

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

/** A stream with a buffer of its own, as pino's destinations and transports have. */
export interface Buffered {
  flushSync?(): void;
}

const watched = new WeakSet<Buffered>();
/** Made on first use, since an edge runtime may have no such class. */
let forget: FinalizationRegistry<Unwritten> | undefined;

/** pino flushes its streams on 'exit', which a signal does not emit. */
export function flushAtExit(stream: Buffered): void {
  if (!stream.flushSync || watched.has(stream)) return;
  watched.add(stream);
  const reference = new WeakRef(stream);
  const holder = { writeAtExit: () => reference.deref()?.flushSync?.() };
  exit.unwritten.add(holder);
  forget ??= new FinalizationRegistry((gone) => exit.unwritten.delete(gone));
  forget.register(stream, holder);
}
