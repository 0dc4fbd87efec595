import type { Duplex } from 'node:stream';
import type { WebSocket } from 'ws';
import { later, stop, type Timer } from '../../../../src/core/for-sinks.js';
import { CLOSE, type CloseReason } from '../../../../src/protocol/wire.js';
import type { Link, LinkListener } from '../link.js';

/** How long a refused peer has to answer the close frame. */
const CLOSE_GRACE = 500;
const TEXT = { binary: false };

export class WebSocketLink implements Link {
  private readonly ws: WebSocket;
  private readonly socket: Duplex;
  private readonly maxWaiting: number;
  private timer: Timer | undefined;
  private unansweredPings = 0;

  constructor(ws: WebSocket, socket: Duplex, maxWaiting: number) {
    this.ws = ws;
    this.socket = socket;
    this.maxWaiting = maxWaiting;
    // ws has sent a close frame with the fitting code by now.
    ws.on('error', () => this.terminateSoon());
    ws.on('close', () => stop(this.timer));
  }

  get isOpen(): boolean {
    return this.ws.readyState === this.ws.OPEN;
  }

  get isFull(): boolean {
    return this.socket.writableNeedDrain && this.ws.bufferedAmount > this.maxWaiting;
  }

  listen(listener: LinkListener): void {
    const { ws } = this;
    ws.on('message', (data, binary) => listener.admit() && listener.receive(binary ? undefined : String(data)));
    ws.on('ping', (data) => listener.admit() && ws.pong(data));
    ws.on('pong', () => {
      if (this.unansweredPings === 0) listener.admit();
      this.unansweredPings = 0;
    });
  }

  send(frame: string | Buffer): void {
    this.ws.send(frame, TEXT);
  }

  probe(): void {
    if (++this.unansweredPings > 2) this.ws.terminate();
    else this.ws.ping();
  }

  close(reason: CloseReason): void {
    this.ws.close(CLOSE[reason], reason);
    // The last frames of a run may still be on their way to a slow reader; ws gives those 30 seconds.
    if (reason !== 'run ended') this.terminateSoon();
  }

  onceDrained(listener: () => void): void {
    this.socket.once('drain', listener);
  }

  onceClosed(listener: () => void): void {
    this.ws.once('close', listener);
  }

  private terminateSoon(): void {
    if (this.ws.readyState !== this.ws.CLOSED) this.timer ??= later(CLOSE_GRACE, () => this.ws.terminate());
  }
}
