import { randomBytes } from 'node:crypto';
import type { Client } from 'pg';
import { deferred, later, settlesWithin, stop, type Timer, untraced } from '../../../../src/core/for-sinks.js';
import { AS_TEXT, type Connections, ignore, keysOf, TIMEOUT } from './connections.js';
import { hashOf } from './schema.js';

const PROBE_INTERVAL = 5000;
const PROBE_TIMEOUT = 2000;
const RETRY_DELAY = 1000;
/** A payload holds 8,000 bytes. */
const MAX_PAYLOAD = 2500;

/** Gets the ids of the runs that changed, or nothing if every process should look. */
type OnRing = (ids: string[] | undefined) => void;

/**
 * Wakes other processes with NOTIFY. Any role may listen to any channel, so a notification holds only ids. It is sent
 * after a commit and not in it, where its lock would make all commits wait for the disk one by one.
 */
export class Bell {
  /** This process has lately heard a notification of its own. */
  works = false;
  private readonly connections: Connections;
  private readonly channel: string;
  private readonly probeChannel = `scopebus_${randomBytes(8).toString('hex')}`;
  private readonly onRing: OnRing;
  private readonly isNeeded: () => boolean;
  private client: Client | undefined;
  private echo = deferred();
  private hungUp = deferred();
  private timer: Timer | undefined;
  private closed = false;
  private readonly unsent = new Set<string>();
  private forAll = false;
  private sending: Promise<void> | undefined;

  constructor(connections: Connections, schema: string, onRing: OnRing, isNeeded: () => boolean) {
    this.isNeeded = isNeeded;
    this.connections = connections;
    this.channel = `scopebus_${hashOf(schema)}`;
    this.onRing = onRing;
    void this.check();
  }

  ring(id: string, forAll: boolean): void {
    if (forAll || this.unsent.size >= 100) this.forAll = true;
    else this.unsent.add(id);
    this.sending ??= this.send();
  }

  /**
   * Runs the statement that reads the changes, whose text is sent only once: this session is ours alone, so it can stay
   * prepared. Resolves to nothing if the pool has to run it.
   */
  async read<Result>(text: string, values: unknown[]): Promise<Result[] | undefined> {
    const { client } = this;
    if (!client || !this.works) return undefined;
    try {
      const answer = untraced(() => client.query({ name: 'changes', text, values, types: AS_TEXT }));
      if (await settlesWithin(PROBE_TIMEOUT, answer)) return (await answer).rows;
    } catch {
      // The pool's try reports the cause.
    }
    if (client === this.client) this.hangUp();
    return undefined;
  }

  async close(): Promise<void> {
    this.closed = true;
    stop(this.timer);
    this.hangUp();
    if (this.sending) await settlesWithin(1000, this.sending);
  }

  private async send(): Promise<void> {
    do {
      const ids = [...this.unsent].join('\n');
      const payload = this.forAll || ids.length > MAX_PAYLOAD ? '' : ids;
      this.unsent.clear();
      this.forAll = false;
      // The change itself is stored, and every process looks for changes now and then.
      await this.notify(this.channel, payload, true).catch(ignore);
    } while (this.forAll || this.unsent.size > 0);
    this.sending = undefined;
  }

  private notify(channel: string, payload: string, urgent: boolean): Promise<unknown> {
    // It takes no parameters, and a third of the bytes of `pg_notify`. Escapes by code mean the same in every session.
    const text = payload.replace(/['\\]/g, (mark) => `\\x${mark.charCodeAt(0).toString(16)}`);
    return this.connections.query(`NOTIFY ${channel},E'${text}'`, undefined, { urgent });
  }

  private async check(): Promise<void> {
    try {
      if (!this.client) {
        this.hungUp = deferred();
        // pg never settles a connect that it was told to end.
        const listening = Promise.race([untraced(() => this.listen()), this.hungUp.promise]);
        if (!(await settlesWithin(TIMEOUT, listening))) throw new Error('No answer');
        if ((await listening) === 'pooled') return this.hangUp();
      }
      if (!this.client) throw new Error('The connection has gone');
      this.echo = deferred();
      // Through the pool, it also shows that both still lead to one server. But that would keep an idle pool open.
      const { client } = this;
      if (this.isNeeded()) await this.notify(this.probeChannel, '', false);
      else untraced(() => client.query(`NOTIFY ${this.probeChannel}`)).catch(ignore);
      this.works = (await settlesWithin(PROBE_TIMEOUT, this.echo.promise)) && this.client !== undefined;
    } catch {
      // Polling takes over, and the store's own statements report an outage.
      this.works = false;
    }
    if (!this.works) this.hangUp();
    if (!this.closed) this.timer = later(this.works ? PROBE_INTERVAL : RETRY_DELAY, () => void this.check()).unref();
  }

  /** It does not listen behind a pooler, where LISTEN would stay on in a session that is then lent to others. */
  private async listen(): Promise<'pooled' | 'listening'> {
    const client = this.connections.newClient();
    this.client = client;
    client.on('error', () => client === this.client && this.hangUp());
    client.on('notification', ({ channel, payload }) => {
      if (channel === this.probeChannel) this.echo.resolve();
      else this.onRing(payload ? payload.split('\n') : undefined);
    });
    await client.connect();
    (client as { unref?(): void }).unref?.();
    const { rows } = await client.query('SELECT pg_backend_pid()::text AS pid');
    if (String(rows[0].pid) !== String(keysOf(client).processID)) return 'pooled';
    // A plan that was kept from when the tables were empty would go on reading them whole.
    await client.query('SET plan_cache_mode = force_custom_plan');
    await client.query(`LISTEN ${this.channel}; LISTEN ${this.probeChannel}`);
    return 'listening';
  }

  private hangUp(): void {
    const { client } = this;
    this.works = false;
    this.client = undefined;
    this.hungUp.resolve();
    this.echo.resolve();
    if (!client) return;
    // A connection that has died without closing would never finish its goodbye.
    client.end().catch(ignore);
    client.connection?.stream?.destroy();
  }
}
