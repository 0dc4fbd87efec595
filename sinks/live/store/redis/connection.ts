import type { Redis } from 'ioredis';
import {
  type Deferred,
  deferred,
  later,
  settlesWithin,
  stop,
  type Timer,
  untraced,
} from '../../../../src/core/for-sinks.js';
import { UnsentError } from '../store.js';
import type { Script } from './scripts.js';

const READY_TIMEOUT = 2000;
const COMMAND_TIMEOUT = 5000;
const TICK = 250;

interface Pending {
  waited: number;
  reject(error: Error): void;
}

/** A client whose commands fail soon when Redis is away, however it was configured. Nothing piles up in its offline queue. */
export class RedisConnection {
  client: Redis;
  /** When it last came back after a break. */
  reconnectedAt: number = Number.NEGATIVE_INFINITY;
  /** How often a connection has closed, to Redis or to any node of a cluster. */
  breaks = 0;
  /** Called when the server turns out to be a primary no longer. */
  onDemoted: (() => void) | undefined;
  private owned: boolean;
  private wasReady: boolean;
  /** A command went unanswered. A cluster, or a user's client, may stay `ready` through an outage. */
  private unanswered = false;
  private closed = false;
  private lingering = false;
  private readonly waiting = new Set<Deferred>();
  /** Commands that await an answer. One timer serves them all, since a timer for each costs more than a small command. */
  private readonly pending = new Set<Pending>();
  private timer: Timer | undefined;
  private lastError: unknown;

  constructor(client: Redis, owned: boolean) {
    this.client = client;
    this.owned = owned;
    this.wasReady = client.status === 'ready';
    this.attach();
  }

  run<T>(command: (client: Redis) => Promise<T>): Promise<T> {
    return this.client.status === 'ready' ? this.send(command) : this.ready().then(() => this.send(command));
  }

  /** Looks the address up again. The user's own client is not ours to disconnect, so a copy takes its place. */
  reconnect(): void {
    if (this.closed || this.client.status !== 'ready') return;
    if (this.owned) return untraced(() => this.client.disconnect(true));
    this.stopListening();
    this.client = untraced(() => this.client.duplicate());
    this.owned = true;
    this.attach();
  }

  evaluate({ sha, source }: Script, keys: string[], args: (string | number | Buffer)[]): Promise<unknown> {
    return this.run((client) =>
      client.evalsha(sha, keys.length, ...keys, ...args).catch((error: Error) => {
        if (!error.message.startsWith('NOSCRIPT')) throw error;
        return client.eval(source, keys.length, ...keys, ...args);
      }),
    );
  }

  /** From now on only a command that awaits its answer keeps the process alive. The user's own client is left as it is. */
  unref(): void {
    this.lingering = true;
    stop(this.timer);
    this.timer = this.nextTick();
    // A cluster has sockets and timers that are out of reach. Ours only subscribes, and a commit also finds a cancel.
    if (this.owned && this.client.isCluster) this.close();
    else this.letGo();
  }

  close(): void {
    this.closed = true;
    this.timer?.unref();
    this.stopListening();
    if (this.owned) this.client.disconnect();
  }

  private async ready(): Promise<void> {
    const ready = deferred();
    this.waiting.add(ready);
    if (this.client.status !== 'end' && (await settlesWithin(READY_TIMEOUT, ready.promise))) return;
    this.waiting.delete(ready);
    const detail = this.lastError instanceof Error ? ` (${this.lastError.message || this.lastError.name})` : '';
    throw new UnsentError(`Redis is not reachable${detail}`, { cause: this.lastError });
  }

  private send<T>(command: (client: Redis) => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const answer = untraced(() => command(this.client));
      const pending = { waited: 0, reject };
      this.pending.add(pending);
      this.timer ??= this.nextTick();
      answer.then(
        (result) => {
          if (!this.pending.delete(pending)) return;
          if (this.unanswered) this.reconnectedAt = Date.now();
          this.unanswered = false;
          resolve(result);
        },
        (error: unknown) => {
          reject(error);
          if (this.pending.delete(pending)) this.onFailure(error);
        },
      );
    });
  }

  private readonly tick = (): void => {
    for (const pending of this.pending) {
      pending.waited += TICK;
      if (pending.waited <= COMMAND_TIMEOUT) continue;
      this.pending.delete(pending);
      this.unanswered = true;
      // A connection can die without closing.
      if (this.owned) this.reconnect();
      pending.reject(new Error(`Redis did not answer within ${COMMAND_TIMEOUT} ms`));
    }
    this.timer = this.nextTick();
  };

  private nextTick(): Timer | undefined {
    if (this.pending.size === 0) return undefined;
    const timer = later(TICK, this.tick);
    // Until then, the socket keeps the process alive for as long as an answer can come.
    return this.lingering ? timer : timer.unref();
  }

  private readonly letGo = (): void => {
    if (!this.lingering || !this.owned) return;
    this.client.stream?.unref();
    (Reflect.get(this.client, 'reconnectTimeout') as Timer | null)?.unref();
  };

  private onFailure(error: unknown): void {
    const { name, message } = Object(error) as Error;
    if (name !== 'ReplyError' || /^(CLUSTERDOWN|LOADING)/.test(message)) this.unanswered = true;
    // A cluster client follows a failover by itself.
    if (/\bREADONLY\b/.test(message) && !this.client.isCluster) {
      this.reconnect();
      this.onDemoted?.();
    }
  }

  private attach(): void {
    const { client } = this;
    client.on('ready', this.onReady).on(client.isCluster ? '-node' : 'close', this.onBreak);
    // Kept for the command that fails because of it; unheard, ioredis would print each one.
    if (this.owned) client.on('error', (error: unknown) => (this.lastError = error));
    if (this.owned) client.on('connect', this.letGo).on('reconnecting', this.letGo);
    if (client.status === 'wait') untraced(() => client.connect()).catch(() => {});
  }

  private stopListening(): void {
    this.client.off('ready', this.onReady).off(this.client.isCluster ? '-node' : 'close', this.onBreak);
  }

  private readonly onBreak = (): void => {
    this.breaks++;
  };

  private readonly onReady = (): void => {
    if (this.wasReady) this.reconnectedAt = Date.now();
    this.wasReady = true;
    this.lastError = undefined;
    for (const ready of this.waiting) ready.resolve();
    this.waiting.clear();
  };
}
