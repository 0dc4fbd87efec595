import { later } from '../../../../src/core/for-sinks.js';
import { CLOSE, type CloseReason } from '../../../../src/protocol/wire.js';
import type { Limits } from '../../limits.js';
import { encodeFrame } from '../encode-frame.js';
import type { Link, LinkListener } from '../link.js';

export const STREAM_HEADERS: Readonly<Record<string, string>> = {
  'content-type': 'text/event-stream; charset=utf-8',
  // `no-transform` keeps compression from gathering frames, and the next header does that for nginx.
  'cache-control': 'no-store, no-transform',
  'x-accel-buffering': 'no',
};

/**
 * Any page may read an answer, since the token is the credential and `origins` is checked in the stream, where a page
 * can read why. Only a listed one may do so with cookies, or any site could pass a proxy's check as its visitor.
 */
export function corsHeaders(
  origins: readonly string[] | undefined,
  origin: string | undefined,
): Record<string, string> {
  return origin !== undefined && origins?.includes(origin)
    ? { 'access-control-allow-origin': origin, 'access-control-allow-credentials': 'true', vary: 'Origin' }
    : { 'access-control-allow-origin': '*' };
}

/** How long the reader of a closed stream has to take the rest, after a run's end and after a refusal. */
const END_GRACE = 30_000;
const CLOSE_GRACE = 500;

/** The body of a response, on whichever kind of host. */
export interface Outlet {
  /** Bytes that the reader has not taken. */
  readonly waiting: number;
  readonly isFull: boolean;
  write(bytes: Buffer): void;
  end(): void;
  abort(): void;
}

/** A frame that watchers share is made an event once. */
const events = new WeakMap<Buffer, Buffer>();

/** A frame's line breaks stand between its messages, where a space means the same. */
function toEvent(frame: string | Buffer): Buffer {
  if (typeof frame === 'string') return Buffer.from(`data: ${frame.replaceAll('\n', ' ')}\n\n`);
  let event = events.get(frame);
  if (event) return event;
  event = Buffer.concat([Buffer.from('data: '), frame, Buffer.from('\n\n')]);
  for (let at = event.indexOf(10); at < event.length - 2; at = event.indexOf(10, at)) event[at] = 32;
  events.set(frame, event);
  return event;
}

/** Server-sent events. All that the peer has to say is in the request's body, a frame on each line. */
export class EventStreamLink implements Link {
  isOpen = true;
  private readonly body: string;
  private readonly outlet: Outlet;
  private readonly limits: Limits;
  private readonly closeListeners: (() => void)[] = [];
  private drainListener: (() => void) | undefined;
  private written = 0;
  private taken = 0;
  private stalledBeats = 0;

  constructor(body: string, outlet: Outlet, limits: Limits) {
    this.body = body;
    this.outlet = outlet;
    this.limits = limits;
  }

  get isFull(): boolean {
    return this.outlet.isFull;
  }

  listen(listener: LinkListener): void {
    for (const line of this.body.trim().split('\n')) {
      if (!listener.admit()) return;
      listener.receive(line.length > this.limits.frameBytes ? undefined : line);
    }
    listener.finish();
  }

  send(frame: string | Buffer): void {
    if (!this.isOpen) return;
    const event = toEvent(frame);
    this.written += event.length;
    this.outlet.write(event);
  }

  /** There are no pings, so a reader counts as gone when it has taken nothing for as long as those would wait. */
  probe(): void {
    const { waiting } = this.outlet;
    const taken = this.written - waiting;
    this.stalledBeats = waiting > 0 && taken <= this.taken ? this.stalledBeats + 1 : 0;
    this.taken = taken;
    if (this.stalledBeats < 2) return;
    this.outlet.abort();
    this.closed();
  }

  close(reason: CloseReason): void {
    if (!this.isOpen) return;
    const { outlet } = this;
    this.send(encodeFrame({ type: 'close', code: CLOSE[reason], reason }));
    outlet.end();
    later(reason === 'run ended' ? END_GRACE : CLOSE_GRACE, () => outlet.waiting > 0 && outlet.abort()).unref();
    this.closed();
  }

  onceDrained(listener: () => void): void {
    this.drainListener = listener;
  }

  onceClosed(listener: () => void): void {
    this.closeListeners.push(listener);
  }

  /** For the outlet to call. */
  drained(): void {
    const listener = this.drainListener;
    this.drainListener = undefined;
    listener?.();
  }

  /** For the outlet to call. */
  closed(): void {
    this.isOpen = false;
    for (const listener of this.closeListeners.splice(0)) listener();
  }
}
