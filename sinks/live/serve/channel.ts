import type { CloseReason } from '../../../src/protocol/wire.js';
import { encodeFrame } from './encode-frame.js';
import type { Link } from './link.js';
import { Rate } from './rate.js';
import type { Grant } from './tokens.js';
import type { Turns } from './turns.js';

/** What a channel needs of its connection. */
export interface ChannelCarrier {
  readonly link: Link;
  readonly turns: Turns;
  sendOn(channel: number, frame: string | Buffer): void;
  closeChannel(channel: number, reason: CloseReason): void;
}

/** One watch's share of a connection. Nothing is sent on it once its token has expired. */
export class Channel {
  readonly grant: Grant;
  readonly turns: Turns;
  readonly requests: Rate = new Rate();
  /** The run that it watches, once the grant is known to cover that. A feed's channel has none. */
  run: Promise<string | undefined> | undefined;
  private readonly number: number;
  private readonly carrier: ChannelCarrier;
  private onClosed: (() => void) | undefined;
  private closed = false;

  constructor(number: number, grant: Grant, carrier: ChannelCarrier) {
    this.number = number;
    this.grant = grant;
    this.carrier = carrier;
    this.turns = carrier.turns;
  }

  get isOpen(): boolean {
    return !this.closed && this.carrier.link.isOpen;
  }

  get isFull(): boolean {
    return this.carrier.link.isFull;
  }

  /** Closes it if the token has expired, and tells whether it is open. */
  checkToken(): boolean {
    if (this.grant.expires <= Date.now()) this.close('token expired');
    return this.isOpen;
  }

  send(frame: string | Buffer): void {
    if (this.checkToken()) this.carrier.sendOn(this.number, frame);
  }

  close(reason: CloseReason): void {
    if (this.isOpen) this.carrier.closeChannel(this.number, reason);
  }

  /** Ends a watch that was asked for wrongly, and says how. */
  refuse(reason: string): void {
    this.send(encodeFrame({ type: 'refused', reason }));
    this.close('bad frame');
  }

  /** For the one watcher or feed that it serves. */
  onceClosed(listener: () => void): void {
    this.onClosed = listener;
  }

  /** Called by the connection, which has forgotten it. */
  release(): void {
    this.closed = true;
    this.onClosed?.();
  }
}
