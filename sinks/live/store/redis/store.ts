import type { Listing, Query } from '../listing.js';
import { lifeOf, type RunRecord, tagOf } from '../record.js';
import {
  type Chunk,
  type Commit,
  type Found,
  type Notice,
  type Sighting,
  type Store,
  type StoreHost,
  UnsentError,
} from '../store.js';
import { RedisCatalog } from './catalog.js';
import { decodeListing, decodeNotice, decodeRecord, encodeDraft } from './codec.js';
import type { RedisConnection } from './connection.js';
import { COMMIT, HISTORY, INSPECT, RECORD } from './scripts.js';

/** Replies that come before a script has written anything. */
const REFUSED = /\b(OOM|READONLY|LOADING|MISCONF|NOREPLICAS)\b/;

/**
 * Keeps a run as a hash and a stream. Changes are announced over Pub/Sub, not awaited with a blocking
 * XREAD, which in a cluster cannot span runs and so would take a connection for each.
 */
export class RedisStore implements Store {
  readonly shared = true;
  private readonly commands: RedisConnection;
  private readonly subscriber: RedisConnection;
  private readonly prefix: string;
  private readonly host: StoreHost;
  private readonly cancelChannel: string;
  private readonly listingChannel: string;
  private readonly catalog: RedisCatalog;
  private onListing: ((listing: Listing) => void) | undefined;
  private readonly listeners = new Map<string, (notice: Notice) => void>();

  constructor(commands: RedisConnection, subscriber: RedisConnection, prefix: string, host: StoreHost) {
    this.commands = commands;
    this.subscriber = subscriber;
    this.prefix = prefix;
    this.host = host;
    this.cancelChannel = `${prefix}cancel`;
    this.listingChannel = `${prefix}listings`;
    this.catalog = new RedisCatalog(commands, prefix);
    // The subscriber gets no error from a former primary, and no notices either.
    commands.onDemoted = () => subscriber.reconnect();
    subscriber.client.on('messageBuffer', (channel: Buffer, payload: Buffer) => this.receive(String(channel), payload));
    // A cancel that is missed in between still shows in the record at the publisher's next commit.
    subscriber.client.on('ready', () => {
      subscriber.client.subscribe(this.cancelChannel, ...this.listeners.keys()).catch(() => {});
      if (this.onListing) subscriber.client.subscribe(this.listingChannel).catch(() => {});
    });
  }

  async load(id: string): Promise<RunRecord | undefined> {
    const json = (await this.commands.evaluate(RECORD, [this.key(id, 'run')], [])) as string | null;
    return json === null ? undefined : decodeRecord(id, json);
  }

  async inspect(id: string): Promise<Sighting> {
    const answer = await this.commands.evaluate(INSPECT, [this.key(id, 'run')], []);
    const [json, restarted, seconds] = answer as [string, number | string, number | string];
    return {
      record: json === '' ? undefined : decodeRecord(id, json),
      restarted: Number(restarted) === 1,
      uptime: Number(seconds) < 0 ? undefined : (Number(seconds) + 1) * 1000,
    };
  }

  async commit(id: string, commit: Commit): Promise<boolean> {
    const { expected, sameEpoch, record, chunk, notice, announceCancel, listing, reindex } = commit;
    const { limits } = this.host;
    const { history, historyBytes } = limits;
    const swap = [expected, tagOf(record), JSON.stringify(record), lifeOf(record, limits)];
    const append = [chunk?.from ?? 0, chunk?.to ?? 0, chunk?.text ?? '', record.position - history, historyBytes];
    const notify = [
      this.key(id, 'updates'),
      notice ? encodeDraft(notice()) : '',
      announceCancel ? this.cancelChannel : '',
      id,
    ];
    const keys = [this.key(id, 'run'), this.key(id, 'log')];
    const { breaks } = this.commands;
    const listed = [this.listingChannel, listing ? JSON.stringify(listing()) : '', record.deleted ? 1 : 0];
    const args = [...swap, ...append, ...notify, sameEpoch ? 1 : 0, ...listed];
    const answer = await this.commands.evaluate(COMMIT, keys, args).catch((error: Error) => {
      if (this.commands.breaks !== breaks || !REFUSED.test(error.message)) throw error;
      throw new UnsentError(`Redis refused to store run ${id}: ${error.message}`, { cause: error });
    });
    if (Number(answer) === 1) {
      const indexing = reindex && this.catalog.add(id, record);
      // A run that `open` has returned is in the lists. No later commit waits for that.
      if (record.revision === 0) await indexing;
      return true;
    }
    // A user's client sends a command again after a break, so this may be the answer to the second of two. The run's
    // tickets tell whether the first was made, unless the store has lost them.
    if (this.commands.breaks !== breaks && chunk) throw new Error('The connection to Redis broke during a commit');
    return false;
  }

  async history(id: string, after: number, bytes: number): Promise<Chunk[]> {
    const entries = (await this.commands.evaluate(HISTORY, [this.key(id, 'log')], [after + 1, bytes])) as [
      string,
      string,
      string,
    ][];
    return entries.map(([entry, from, text]) => ({ from: Number(from), to: Number.parseInt(entry, 10), text }));
  }

  async subscribe(id: string, listener: (notice: Notice) => void): Promise<void> {
    const channel = this.key(id, 'updates');
    this.listeners.set(channel, listener);
    await this.subscriber.run(async (client) => this.listeners.has(channel) && client.subscribe(channel));
  }

  unsubscribe(id: string): void {
    const channel = this.key(id, 'updates');
    this.listeners.delete(channel);
    const { client } = this.subscriber;
    if (client.status === 'ready') client.unsubscribe(channel).catch(() => {});
  }

  list(query: Query): Promise<Found> {
    return this.catalog.list(query, (id) => this.load(id));
  }

  async subscribeToListings(listener: ((listing: Listing) => void) | undefined): Promise<void> {
    const { listingChannel, subscriber } = this;
    this.onListing = listener;
    if (listener) await subscriber.run(async (client) => this.onListing && client.subscribe(listingChannel));
    else if (subscriber.client.status === 'ready') subscriber.client.unsubscribe(listingChannel).catch(() => {});
  }

  recovering(): boolean {
    return Date.now() - this.commands.reconnectedAt < this.host.limits.lostAfter;
  }

  async close(): Promise<void> {
    this.catalog.close();
    this.subscriber.close();
    this.commands.close();
  }

  /** The braces put all keys of a run in one cluster slot. */
  private key(id: string, part: 'run' | 'log' | 'updates'): string {
    return `${this.prefix}{${id}}:${part}`;
  }

  private receive(channel: string, payload: Buffer): void {
    if (channel === this.cancelChannel) return this.host.onCancel(String(payload));
    if (channel === this.listingChannel) {
      const listing = decodeListing(payload);
      return listing && this.onListing?.(listing);
    }
    const notice = decodeNotice(payload);
    if (notice) this.listeners.get(channel)?.(notice);
  }
}
