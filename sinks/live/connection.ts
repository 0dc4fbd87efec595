import type { Duplex } from 'node:stream';
import type { RawData, WebSocket } from 'ws';
import { isRecord } from '../../src/core/options.js';
import { later, stop, type Timer } from '../../src/core/timers.js';
import { CLOSE, type CloseReason, type Cursor, VERSION } from '../../src/protocol/wire.js';
import type { Limits } from './limits.js';
import type { Grant, Tokens } from './tokens.js';

/** How long a refused peer has to answer the close frame. */
const CLOSE_GRACE = 500;
const TEXT = { binary: false };
const HEARTBEAT = JSON.stringify({ v: VERSION, type: 'heartbeat' });

export interface ConnectionHost {
  readonly limits: Limits;
  readonly tokens: Tokens;
  watch(connection: Connection, grant: Grant, cursor: Cursor): void;
  cancel(id: string): Promise<unknown>;
}

/** One socket: it checks the token, holds the peer to the limits, and notices when the peer is gone. */
export class Connection {
  readonly ws: WebSocket;
  grant: Grant | undefined;
  private readonly socket: Duplex;
  private readonly host: ConnectionHost;
  private timer: Timer | undefined;
  private unansweredPings = 0;
  private windowStart = 0;
  private framesInWindow = 0;

  constructor(ws: WebSocket, socket: Duplex, host: ConnectionHost) {
    this.ws = ws;
    this.socket = socket;
    this.host = host;
    this.timer = later(host.limits.authTimeout, () => this.close('no token in time'));
    ws.on('message', (data, binary) => this.admitFrame() && this.receive(data, binary));
    ws.on('ping', (data) => this.admitFrame() && ws.pong(data));
    ws.on('pong', () => {
      if (this.unansweredPings === 0) this.admitFrame();
      this.unansweredPings = 0;
    });
    // ws has sent a close frame with the fitting code by now.
    ws.on('error', () => this.terminateSoon());
    ws.on('close', () => stop(this.timer));
  }

  get isOpen(): boolean {
    return this.ws.readyState === this.ws.OPEN;
  }

  /** So much output waits that no more may be added before `onceDrained`. */
  get isFull(): boolean {
    return this.socket.writableNeedDrain && this.ws.bufferedAmount > this.host.limits.watcherBytes;
  }

  onceDrained(listener: () => void): void {
    this.socket.once('drain', listener);
  }

  send(frame: string | Buffer): void {
    if (!this.isOpen || !this.grant) return;
    if (this.grant.expires <= Date.now()) this.close('token expired');
    else this.ws.send(frame, TEXT);
  }

  /** Browsers cannot see pings, so a frame goes with each. */
  beat(): void {
    if (!this.isOpen || !this.grant) return;
    if (++this.unansweredPings > 2) return this.ws.terminate();
    this.ws.ping();
    this.send(HEARTBEAT);
  }

  close(reason: CloseReason): void {
    this.ws.close(CLOSE[reason], reason);
    // The last frames of a run may still be on their way to a slow reader; ws gives those 30 seconds.
    if (reason !== 'run ended') this.terminateSoon();
  }

  private terminateSoon(): void {
    if (this.grant === undefined) this.timer = stop(this.timer);
    if (this.ws.readyState !== this.ws.CLOSED) this.timer ??= later(CLOSE_GRACE, () => this.ws.terminate());
  }

  private admitFrame(): boolean {
    if (!this.isOpen) return false;
    const now = Date.now();
    if (now - this.windowStart >= 1000) {
      this.windowStart = now;
      this.framesInWindow = 0;
    }
    if (++this.framesInWindow > this.host.limits.framesPerSecond) this.close('too many frames');
    return this.isOpen;
  }

  private receive(data: RawData, binary: boolean): void {
    const frame = binary ? undefined : parse(data);
    if (!isRecord(frame) || typeof frame.v !== 'number') this.close('bad frame');
    else if (frame.v !== VERSION) this.close('unsupported version');
    else if (frame.type === 'watch' && !this.grant) this.authenticate(frame);
    else if (frame.type === 'cancel' && this.grant) this.cancel(this.grant);
    else this.close('bad frame');
  }

  private authenticate({ token, epoch, position = 0 }: Record<string, unknown>): void {
    const validPosition = Number.isSafeInteger(position) && (position as number) >= 0;
    if (!validPosition || (epoch !== undefined && typeof epoch !== 'string')) return this.close('bad frame');
    const grant = this.host.tokens.verify(token);
    if (typeof grant === 'string') return this.close(grant);
    this.timer = stop(this.timer);
    this.grant = grant;
    this.host.watch(this, grant, { epoch, position: position as number });
  }

  private cancel(grant: Grant): void {
    if (grant.expires <= Date.now()) this.close('token expired');
    else if (!grant.cancel)
      this.send(JSON.stringify({ v: VERSION, type: 'refused', reason: 'this token cannot cancel' }));
    // The client asks again after it reconnects.
    else this.host.cancel(grant.runId).catch(() => this.close('store unavailable'));
  }
}

function parse(data: RawData): unknown {
  try {
    return JSON.parse(String(data));
  } catch {
    return undefined;
  }
}
