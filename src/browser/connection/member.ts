// Bundles on one page share their connections, so these shapes may only gain optional fields.
import type { ClientFrame } from '../../protocol/wire.js';

export type Transport = 'auto' | 'websocket' | 'http';

export interface Endpoint {
  /** With the scheme `ws:` or `wss:`. */
  readonly address: string;
  readonly transport: Transport;
  readonly Socket: typeof WebSocket | undefined;
  /** Absent for the default, as it is on the connections of older bundles. */
  readonly credentials?: 'include' | undefined;
}

/** One watch, as its connection sees it. */
export interface Member {
  /** The frames that ask for the watch as it stands now. */
  request(): ClientFrame[];
  /** Gets a frame's JSON, or nothing if it had none. */
  receive(frame: unknown): void;
  /** `jitter` is from 0 to 1, and the same for all who lose a connection, so that they come back together. */
  end(reason: string, code: number, jitter: number): void;
  /** Set by the connection that it is on. */
  seat?: { send(frame: ClientFrame): void; leave(): void } | undefined;
}

export interface Line extends Endpoint {
  /** Returns false if it has no room. */
  add(member: Member): boolean;
}

/** One way to the server, while it is tried or in use. */
export interface Leg {
  /** Only a WebSocket can send once it has started. */
  send?(text: string): void;
  close(): void;
}

export interface LegListener {
  receive(text: string): void;
  /** The codes are a WebSocket's. */
  end(reason: string, code: number): void;
}

/** The code for a connection that broke. */
export const BROKEN = 1006;
