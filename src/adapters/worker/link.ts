import type { ChildProcess } from 'node:child_process';
import type { EventEmitter } from 'node:events';
import { BroadcastChannel, type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { detach } from '../../core/context/bind.js';
import type { RuleSource } from '../../core/contract.js';
import type { Level } from '../../core/types/levels.js';
import type { JsonObject, Message } from '../../core/types/message.js';
import type { Carrier, Outcome, Progress } from '../../core/types/scope.js';

/** What the parent tells the worker, at the start and whenever it changes. */
export interface Control {
  readonly level: Level;
  /** The level under the parent's rules, and those rules whenever they may be new. Older copies send neither. */
  readonly logLevel?: Level;
  readonly rules?: RuleSource | undefined;
  /** The lowest rank that a sink with a level of its own wants. */
  readonly alsoFrom: number;
  /** It reads activities and counts, as older copies do not. */
  readonly hearsState?: true;
  readonly cancelled: boolean;
  /** How many events have arrived. */
  readonly received: number;
  /** The parent's scope has ended, and nothing more will be read. */
  readonly closed: boolean;
}

/** A carrier with the way back to its scope. It is good only while that scope runs. */
export interface LinkedCarrier extends Carrier {
  link?: {
    channel: string;
    via: 'thread' | 'process';
    pid: number;
    name: string;
    total?: number | undefined;
    control: Control;
  };
}

export type WorkerEvent =
  | { type: 'message'; message: Message }
  | {
      type: 'start';
      id: string;
      parentId: string | undefined;
      name: string;
      startTime: number;
      independent: boolean;
      level: Level | undefined;
      levelYields?: boolean | undefined;
      otherNames?: readonly string[] | undefined;
      attributes: JsonObject | undefined;
      traceparent: string | undefined;
    }
  | { type: 'progress'; id: string; progress: Progress }
  | { type: 'activity'; id: string; text: string | undefined; internal: boolean }
  | { type: 'counts'; id: string; amounts: [name: string, amount: number][] }
  | { type: 'end'; id: string; outcome: Outcome; duration: number }
  | { type: 'dropped'; count: number };

/** Of these, only the latest or the sum is sent. */
export type StateEvent = Extract<WorkerEvent, { type: 'progress' | 'activity' | 'counts' }>;

/** One end of a private channel between a scope and its continuation. */
export interface Link<Out> {
  send(payload: Out): void;
  /** Takes in what has arrived, without waiting for the event loop. */
  poll(): void;
  close(): void;
}

/** A named channel needs no port to be transferred, so it works through any pool and stays out of the pool's own messages. */
export function threadLink<In, Out>(name: string, receive: (payload: In) => void): Link<Out> {
  const channel = detach(() => new BroadcastChannel(name));
  let open = true;
  channel.onmessage = (event) => receive((event as { data: In }).data);
  return {
    send: (payload) => void (open && channel.postMessage(payload)),
    poll(): void {
      const next = (): { message: In } | undefined =>
        open ? receiveMessageOnPort(channel as unknown as MessagePort) : undefined;
      for (let item = next(); item; item = next()) receive(item.message);
    },
    close(): void {
      open = false;
      channel.close();
    },
  };
}

/** Node emits a message whose `cmd` starts with NODE_ as 'internalMessage', so the app's 'message' listeners never see these. */
const COMMAND = 'NODE_SCOPEBUS';

type Peer = EventEmitter & Pick<ChildProcess, 'connected'> & Partial<Pick<ChildProcess, 'send'>>;
type Receivers = Map<string, { receive(payload: never): void; onDisconnect(): void }>;

/** All links over one IPC channel share two listeners. */
const peers = new WeakMap<Peer, Receivers>();

function dispatch(this: Peer, message: { cmd?: string; channel: string; payload: never }): void {
  if (message?.cmd === COMMAND) peers.get(this)?.get(message.channel)?.receive(message.payload);
}

function disconnect(this: Peer): void {
  for (const receiver of [...(peers.get(this)?.values() ?? [])]) receiver.onDisconnect();
}

export function processLink<In, Out>(
  peer: Peer,
  channel: string,
  receive: (payload: In) => void,
  onDisconnect: () => void,
): Link<Out> {
  const receivers: Receivers = peers.get(peer) ?? new Map();
  // In a child, the 'disconnect' listener also keeps the channel, and with it the process, alive.
  if (receivers.size === 0) peer.on('internalMessage', dispatch).on('disconnect', disconnect);
  peers.set(peer, receivers.set(channel, { receive, onDisconnect }));
  return {
    // With a callback, a closed channel raises no 'error' event.
    send: (payload) => void (peer.connected && peer.send?.({ cmd: COMMAND, channel, payload }, () => {})),
    poll(): void {},
    close(): void {
      if (receivers.delete(channel) && receivers.size === 0)
        peer.off('internalMessage', dispatch).off('disconnect', disconnect);
    },
  };
}
