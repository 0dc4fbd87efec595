import { untraced } from '../../../../src/core/for-sinks.js';
import type { Listing, Query } from '../listing.js';
import { isFinal, type RunRecord } from '../record.js';
import type { Chunk, Commit, Found, Notice, Sighting, Store, StoreHost } from '../store.js';
import { RedisCatalog } from './catalog.js';
import { decodeListing, decodeNotice, decodeRecord, runKey } from './codec.js';
import { RedisCommits } from './commits.js';
import type { RedisConnection } from './connection.js';
import { HISTORY, INSPECT, RECORD } from './scripts.js';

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
  private readonly commits: RedisCommits;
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
    this.commits = new RedisCommits(commands, prefix, host.limits);
    // The subscriber gets no error from a former primary, and no notices either.
    commands.onDemoted = () => subscriber.reconnect();
    subscriber.client.on('messageBuffer', (channel: Buffer, payload: Buffer) => this.receive(String(channel), payload));
    // A cancel that is missed in between still shows in the record at the publisher's next commit.
    subscriber.client.on('ready', () => {
      subscriber.client.subscribe(this.cancelChannel, ...this.listeners.keys()).catch(() => {});
      if (this.onListing) subscriber.client.subscribe(this.listingChannel).catch(() => {});
    });
  }

  get gaps(): number {
    return this.subscriber.breaks + this.commands.breaks;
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

  commit(id: string, commit: Commit): Promise<boolean> {
    const { record, reindex, listing } = commit;
    if (!reindex && !isFinal(record)) return this.commits.add(id, commit);
    // A new run is announced by the index, so that whoever hears of it can also find it.
    const isNew = reindex && record.revision === 0;
    return this.commits.add(id, isNew ? { ...commit, listing: undefined } : commit).then(async (stored) => {
      if (!stored) return false;
      // A run that `open` has returned is in the lists. No later commit waits for that.
      if (isNew) await this.catalog.add(id, record, listing?.());
      else if (reindex) void this.catalog.add(id, record);
      if (isFinal(record)) this.catalog.settleSoon(id, record.status);
      return true;
    });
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
    this.leave(channel);
  }

  list(query: Query): Promise<Found> {
    return this.catalog.list(query, (id) => this.load(id));
  }

  async subscribeToListings(listener: ((listing: Listing) => void) | undefined): Promise<void> {
    const { listingChannel, subscriber } = this;
    this.onListing = listener;
    if (listener) await subscriber.run(async (client) => this.onListing && client.subscribe(listingChannel));
    else this.leave(listingChannel);
  }

  recovering(): boolean {
    return Date.now() - this.commands.reconnectedAt < this.host.limits.lostAfter;
  }

  unref(): void {
    this.subscriber.unref();
    this.commands.unref();
  }

  async close(): Promise<void> {
    this.catalog.close();
    this.subscriber.close();
    this.commands.close();
  }

  private leave(channel: string): void {
    const { client } = this.subscriber;
    if (client.status === 'ready') untraced(() => client.unsubscribe(channel)).catch(() => {});
  }

  private key(id: string, part: 'run' | 'log' | 'updates'): string {
    return runKey(this.prefix, id, part);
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
