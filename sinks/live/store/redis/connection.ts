import type { Redis } from 'ioredis';
import { type Deferred, deferred, detach, settlesWithin } from '../../../../src/core/for-sinks.js';
import type { Script } from './scripts.js';

const READY_TIMEOUT = 2000;
const COMMAND_TIMEOUT = 5000;

/** A client whose commands fail soon when Redis is away, however it was configured. Nothing piles up in its offline queue. */
export class RedisConnection {
  readonly client: Redis;
  /** When it last came back after a break. */
  reconnectedAt: number = Number.NEGATIVE_INFINITY;
  private readonly owned: boolean;
  private wasReady: boolean;
  private readonly waiting = new Set<Deferred>();
  private lastError: unknown;

  constructor(client: Redis, owned: boolean) {
    this.client = client;
    this.owned = owned;
    this.wasReady = client.status === 'ready';
    client.on('ready', this.onReady);
    // Kept for the command that fails because of it; unheard, ioredis would print each one.
    if (owned) client.on('error', (error: unknown) => (this.lastError = error));
    if (client.status === 'wait') detach(() => client.connect()).catch(() => {});
  }

  async run<T>(command: (client: Redis) => Promise<T>): Promise<T> {
    if (this.client.status !== 'ready') {
      const ready = deferred();
      this.waiting.add(ready);
      if (this.client.status === 'end' || !(await settlesWithin(READY_TIMEOUT, ready.promise))) {
        this.waiting.delete(ready);
        const detail = this.lastError instanceof Error ? ` (${this.lastError.message || this.lastError.name})` : '';
        throw new Error(`Redis is not reachable${detail}`, { cause: this.lastError });
      }
    }
    const answer = detach(() => command(this.client));
    if (await settlesWithin(COMMAND_TIMEOUT, answer)) return answer;
    // A connection can die without closing.
    if (this.owned && this.client.status === 'ready') this.client.disconnect(true);
    throw new Error(`Redis did not answer within ${COMMAND_TIMEOUT} ms`);
  }

  evaluate({ sha, source }: Script, keys: string[], args: (string | number)[]): Promise<unknown> {
    return this.run((client) =>
      client.evalsha(sha, keys.length, ...keys, ...args).catch((error: Error) => {
        if (!error.message.startsWith('NOSCRIPT')) throw error;
        return client.eval(source, keys.length, ...keys, ...args);
      }),
    );
  }

  close(): void {
    this.client.off('ready', this.onReady);
    if (this.owned) this.client.disconnect();
  }

  private readonly onReady = (): void => {
    if (this.wasReady) this.reconnectedAt = Date.now();
    this.wasReady = true;
    this.lastError = undefined;
    for (const ready of this.waiting) ready.resolve();
    this.waiting.clear();
  };
}
