import type { CloseReason } from '../../../src/protocol/wire.js';

/** What carries frames to one peer and back. Each transport has its own. */
export interface Link {
  readonly isOpen: boolean;
  /** So much output waits that no more may be added before `onceDrained`. */
  readonly isFull: boolean;
  /** Starts passing on what the peer sends. */
  listen(listener: LinkListener): void;
  send(frame: string | Buffer): void;
  /** Called at each heartbeat. It gives up on a peer that shows no sign of life. */
  probe(): void;
  close(reason: CloseReason): void;
  onceDrained(listener: () => void): void;
  onceClosed(listener: () => void): void;
}

export interface LinkListener {
  /** Counts anything that the peer sends against its limit, and tells whether to go on with it. */
  admit(): boolean;
  /** `text` is absent for a frame that is not text. */
  receive(text: string | undefined): void;
  /** The peer can send no more, so the link is of use only while its watches last. */
  finish(): void;
}
