import { later } from '../../../src/core/for-sinks.js';
import type { Buffered } from '../exit.js';

const OPENED = ['ready', 'error'];
const POLL = 2;
/** A stream that has stalled for good must not be polled for good. */
const MAX_POLLS = 15_000;

/** A destination, transport, multistream or Node stream. */
export interface PinoStream extends Buffered {
  write(line: string): unknown;
  flush?(callback: (error?: Error) => void): void;
  once?(event: string, listener: (error?: Error) => void): unknown;
  off?(event: string, listener: (error?: Error) => void): unknown;
  fd?: number;
  destroyed?: boolean;
  writableLength?: number;
  /** A destination has a write in flight. */
  _writing?: boolean;
  minLevel?: number;
  lastLevel?: number;
}

/** A multistream has no `flush`, so each of its streams is asked. */
export async function flushStream(stream: PinoStream, callsBack: boolean): Promise<void> {
  if (stream.streams) {
    await Promise.all(stream.streams.map((entry) => flushStream(entry.stream as PinoStream, callsBack)));
    return;
  }
  if (callsBack && stream.flush?.length && !(stream.sync && stream.flushSync)) {
    await new Promise<void>((resolve, reject) => stream.flush?.((error) => (error ? reject(error) : resolve())));
  } else {
    // A file that is still being opened refuses `flushSync`.
    if (stream.fd === -1) await opened(stream);
    await written(stream);
    if (stream.flushSync) stream.flushSync();
    else stream.flush?.(() => {});
  }
  await written(stream);
}

/** With no `minLength`, a destination's `flush` calls back at once, and a Node stream has none. */
async function written(stream: PinoStream): Promise<void> {
  for (let polls = 0; (stream._writing || stream.writableLength) && !stream.destroyed && polls < MAX_POLLS; polls++) {
    await new Promise<void>((resolve) => later(POLL, resolve).unref());
  }
}

function opened(stream: PinoStream): Promise<void> {
  return new Promise((resolve, reject) => {
    const settle = (error?: Error): void => {
      for (const event of OPENED) stream.off?.(event, settle);
      error ? reject(error) : resolve();
    };
    for (const event of OPENED) stream.once?.(event, settle);
  });
}

/** A view of a multistream that gives a line below all its levels to the streams with the lowest. */
export function lenient(multistream: PinoStream): PinoStream {
  const view: PinoStream = Object.create(multistream);
  view.write = (line) => {
    view.lastLevel = Math.max(view.lastLevel ?? 0, multistream.minLevel ?? 0);
    return multistream.write.call(view, line);
  };
  return view;
}
