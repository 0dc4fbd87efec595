import { singleton } from '../../src/core/for-sinks.js';

export interface Unwritten {
  /** Writes what it holds, synchronously. */
  writeAtExit(): void;
}

/** Tells the signal hooks when lines start to wait, whichever copy of the package holds them. */
class Holders extends Set<Unwritten> {
  onAdd: (() => void) | undefined;

  override add(holder: Unwritten): this {
    this.onAdd?.();
    return super.add(holder);
  }
}

/** Shared by all copies of the package, so that there is one set of hooks. */
export const exit = singleton('exit', () => ({
  hooked: false,
  /** The process is exiting: from now on nothing may be held back. */
  begun: false,
  /** Members join only while they hold lines, so a sink that is never closed can still be collected. */
  unwritten: new Holders(),
}));

/** A stream with a buffer of its own, as pino's destinations and transports have. */
export interface Buffered {
  flushSync?(): void;
  sync?: boolean;
  minLength?: number;
  /** Those of a multistream. */
  streams?: { stream: Buffered }[];
}

function mayBuffer(stream: Buffered): boolean {
  if (stream.streams) return stream.streams.some((entry) => mayBuffer(entry.stream));
  return stream.flushSync !== undefined && !(stream.sync && !stream.minLength);
}

const watched = new WeakSet<Buffered>();
/** Made on first use, since an edge runtime may have no such class. */
let forget: FinalizationRegistry<Unwritten> | undefined;

/** pino flushes its streams on 'exit', which a signal does not emit. */
export function flushAtExit(stream: Buffered): void {
  if (!mayBuffer(stream) || watched.has(stream)) return;
  watched.add(stream);
  const reference = new WeakRef(stream);
  const holder = { writeAtExit: () => reference.deref()?.flushSync?.() };
  exit.unwritten.add(holder);
  forget ??= new FinalizationRegistry((gone) => exit.unwritten.delete(gone));
  forget.register(stream, holder);
}
