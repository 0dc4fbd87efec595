import { isRecord, later, stop, type Timer } from '../../../src/core/for-sinks.js';
import { type CloseReason, type Cursor, VERSION } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import type { Link, LinkListener } from './link.js';
import type { Grant, Tokens } from './tokens.js';

const HEARTBEAT = JSON.stringify({ v: VERSION, type: 'heartbeat' });

export interface ConnectionHost {
  readonly limits: Limits;
  readonly tokens: Tokens;
  watch(connection: Connection, grant: Grant, cursor: Cursor): void;
  cancel(id: string): Promise<unknown>;
}

/** One peer: it checks the token, and holds the peer to the limits. */
export class Connection implements LinkListener {
  readonly link: Link;
  private grant: Grant | undefined;
  private readonly host: ConnectionHost;
  private readonly authTimer: Timer;
  private windowStart = 0;
  private framesInWindow = 0;

  constructor(link: Link, host: ConnectionHost) {
    this.link = link;
    this.host = host;
    this.authTimer = later(host.limits.authTimeout, () => this.close('no token in time'));
    link.onceClosed(() => stop(this.authTimer));
    link.listen(this);
  }

  send(frame: string | Buffer): void {
    if (!this.link.isOpen || !this.grant) return;
    if (this.grant.expires <= Date.now()) this.close('token expired');
    else this.link.send(frame);
  }

  /** A browser cannot see a transport's own signs of life, so a frame goes with each. */
  beat(): void {
    if (!this.link.isOpen || !this.grant) return;
    this.link.probe();
    this.send(HEARTBEAT);
  }

  close(reason: CloseReason): void {
    this.link.close(reason);
  }

  admit(): boolean {
    if (!this.link.isOpen) return false;
    const now = Date.now();
    if (now - this.windowStart >= 1000) {
      this.windowStart = now;
      this.framesInWindow = 0;
    }
    if (++this.framesInWindow > this.host.limits.framesPerSecond) this.close('too many frames');
    return this.link.isOpen;
  }

  receive(text: string | undefined): void {
    const frame = parse(text);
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
    stop(this.authTimer);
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

function parse(text = ''): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
