import { isRecord, later, stop, type Timer } from '../../../src/core/for-sinks.js';
import { CLOSE, type CloseReason, VERSION, WATCHES_PER_CONNECTION } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import { Channel, type ChannelCarrier } from './channel.js';
import { encodeFrame } from './encode-frame.js';
import type { Feeds } from './feeds.js';
import type { Link, LinkListener } from './link.js';
import { Rate } from './rate.js';
import type { Seats } from './seats.js';
import type { Tokens } from './tokens.js';
import { Turns } from './turns.js';
import type { Watchers } from './watchers.js';

/** Each watch may be started, cancelled and left within a second. */
const SHARED_ALLOWANCE = 3 * WATCHES_PER_CONNECTION;

const HEARTBEAT = encodeFrame({ type: 'heartbeat' });

export interface ConnectionHost {
  readonly limits: Limits;
  readonly tokens: Tokens;
  readonly watchers: Watchers;
  readonly feeds: Feeds;
  cancel(id: string): Promise<unknown>;
}

/** What all connections of a server share. */
export interface Room {
  readonly seats: Seats;
  /** Those with no watch, the longest waiting first. */
  readonly idle: Set<Connection>;
}

/** One peer: it checks the tokens, and holds the peer to the limits. A peer that numbers no channel has one, which is the connection. */
export class Connection implements LinkListener, ChannelCarrier {
  readonly link: Link;
  readonly turns: Turns;
  private readonly host: ConnectionHost;
  private readonly room: Room;
  private readonly channels = new Map<number, Channel>();
  private readonly frames = new Rate();
  /** Undefined until the first watch. */
  private shared: boolean | undefined;
  private selected: number | undefined;
  private finished = false;
  /** Runs while no watch has been accepted. */
  private authTimer: Timer | undefined;

  constructor(link: Link, host: ConnectionHost, room: Room) {
    this.room = room;
    this.link = link;
    this.host = host;
    this.turns = new Turns(link);
    this.authTimer = later(host.limits.authTimeout, () => link.close('no token in time'));
    room.idle.add(this);
    link.onceClosed(() => {
      stop(this.authTimer);
      for (const channel of this.channels.values()) this.release(channel);
      this.channels.clear();
      room.idle.delete(this);
    });
  }

  sendOn(channel: number, frame: string | Buffer): void {
    if (this.shared && this.selected !== channel) this.link.send(encodeFrame({ type: 'select', channel }));
    this.selected = channel;
    this.link.send(frame);
  }

  closeChannel(channel: number, reason: CloseReason): void {
    if (!this.shared) return this.link.close(reason);
    // Answers to a peer that asks and never reads would pile up without end.
    if (this.link.isFull && !this.channels.has(channel)) return this.link.close('too many frames');
    this.link.send(encodeFrame({ type: 'close', channel, code: CLOSE[reason], reason }));
    this.forget(channel);
  }

  /** A browser cannot see a transport's own signs of life, so a frame goes with each. */
  beat(): void {
    for (const channel of this.channels.values()) channel.checkToken();
    if (!this.link.isOpen || this.channels.size === 0) return;
    this.link.probe();
    this.link.send(HEARTBEAT);
  }

  admit(): boolean {
    const limit = this.host.limits.framesPerSecond + (this.shared ? SHARED_ALLOWANCE : 0);
    if (this.link.isOpen && !this.frames.allows(limit)) this.link.close('too many frames');
    return this.link.isOpen;
  }

  receive(text: string | undefined): void {
    const frame = parse(text);
    if (!isRecord(frame) || typeof frame.v !== 'number') return this.link.close('bad frame');
    if (frame.v !== VERSION) return this.link.close('unsupported version');
    const opens = frame.type === 'watch' || frame.type === 'feed';
    if (this.shared === undefined && opens) {
      this.shared = frame.channel !== undefined;
      if (this.shared) this.link.send(encodeFrame({ type: 'hello', heartbeat: this.host.limits.heartbeat }));
    }
    const number = this.shared ? (frame.channel as number) : 0;
    const channel = this.channels.get(number);
    if (!Number.isSafeInteger(number)) this.link.close('bad frame');
    else if (opens && !channel) this.open(number, frame);
    else if (frame.type === 'cancel' && channel) this.cancel(channel);
    // The channel may have closed while this was on its way.
    else if (this.shared && (frame.type === 'unwatch' || frame.type === 'cancel')) this.forget(number);
    else this.closeChannel(number, 'bad frame');
  }

  finish(): void {
    this.finished = true;
    if (this.channels.size === 0) this.link.close('run ended');
  }

  private release(channel: Channel): void {
    this.room.seats.leave(channel);
    channel.release();
  }

  private forget(number: number): void {
    const channel = this.channels.get(number);
    if (channel) this.release(channel);
    this.channels.delete(number);
    if (this.channels.size > 0) return;
    if (this.link.isOpen) this.room.idle.add(this);
    if (this.finished) this.link.close('run ended');
    // The last frames of a run may still be on their way to a slow reader, which closes once it has them.
    else this.authTimer ??= later(this.host.limits.authTimeout, () => this.link.close('run ended'));
  }

  private open(number: number, frame: Record<string, unknown>): void {
    const { epoch, position = 0, run } = frame;
    const validPosition = Number.isSafeInteger(position) && (position as number) >= 0;
    if (!validPosition || (epoch !== undefined && typeof epoch !== 'string'))
      return this.closeChannel(number, 'bad frame');
    const { tokens, watchers, feeds } = this.host;
    const grant = tokens.verify(frame.token);
    if (typeof grant === 'string') return this.closeChannel(number, grant);
    const channel = new Channel(number, grant, this);
    if (this.channels.size >= WATCHES_PER_CONNECTION || !this.room.seats.take(channel))
      return this.closeChannel(number, 'too many connections');

    this.authTimer = stop(this.authTimer);
    this.room.idle.delete(this);
    this.channels.set(number, channel);
    const cursor = { epoch, position: position as number };
    if (frame.type === 'feed') {
      if ('tags' in grant) feeds.add(channel, grant, frame.query);
      else channel.refuse('a list needs a token from runs.feedToken');
    } else if ('runId' in grant) {
      channel.run = Promise.resolve(grant.runId);
      watchers.add(channel, grant.runId, cursor);
    } else if (typeof run === 'string' && /^[\w-]{1,64}$/.test(run))
      channel.run = watchers.admit(channel, run, grant.tags, cursor);
    else channel.refuse('a feed token needs the id of a run to watch');
  }

  private cancel(channel: Channel): void {
    if (!channel.checkToken()) return;
    if (!channel.requests.allows(this.host.limits.framesPerSecond)) channel.close('too many frames');
    // The client asks again after it reconnects.
    else if (channel.grant.cancel)
      channel.run?.then((id) => id && this.host.cancel(id)).catch(() => channel.close('store unavailable'));
    else if (!channel.isFull) channel.send(encodeFrame({ type: 'refused', reason: 'this token cannot cancel' }));
  }
}

function parse(text = ''): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
