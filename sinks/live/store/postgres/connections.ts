import { connect } from 'node:net';
import type { Client, Pool, PoolClient } from 'pg';
import { type Deferred, deferred, detach, settlesWithin, untraced } from '../../../../src/core/for-sinks.js';
import { UnsentError } from '../store.js';

/** Statements at one time, so that a user's pool is never drained. Reading and announcing changes take one more each. */
const TURNS = 4;
export const MAX_CONNECTIONS: number = TURNS + 2;
export const TIMEOUT = 5000;
const CANCEL_REQUEST = 80_877_102;

/** Every value comes as text, whatever parsers the app has given to pg. */
export const AS_TEXT: { getTypeParser(): StringConstructor } = { getTypeParser: () => String };
/** After these SQLSTATEs, the statement may have been committed. After any other, it was rolled back. */
const IN_DOUBT = /^(08|57P|58|XX|40003)/;
/** These come from a server that is starting, full, read-only or a standby. */
const UNAVAILABLE = /^(53|57|25006|0A000)/;

export type Row = Record<string, string | null>;

export interface StatementOptions {
  /** It does not wait for a turn. */
  readonly urgent?: boolean;
  readonly timeout?: number;
}

/** The server's refusal of a statement. */
export class RefusedError extends UnsentError {
  readonly code: string;
  readonly reason: string;

  constructor(code: string, reason: string) {
    super(`Postgres refused: ${reason} (${code})`);
    this.code = code;
    this.reason = reason;
  }
}

export function ignore(): void {}

/** The two numbers by which a server, or a pooler in its place, knows a connection. */
export function keysOf(client: Client | PoolClient): { processID?: number; secretKey?: number } {
  return client as object;
}

/** Runs single statements that leave nothing behind in their session, and fail soon when Postgres is away. */
export class Connections {
  /** When Postgres last answered after it had not. */
  recoveredAt: number = Number.NEGATIVE_INFINITY;
  private readonly pool: Pool;
  private readonly owned: boolean;
  private state: 'new' | 'up' | 'down' = 'new';
  private closed = false;
  private free = TURNS;
  private readonly waiting = new Set<Deferred>();

  constructor(pool: Pool, owned: boolean) {
    this.pool = pool;
    this.owned = owned;
    // A pool throws the error of an idle connection if nobody listens, and that connection may be one that we opened.
    pool.on('error', ignore);
  }

  async query<Result = Row>(text: string, values?: unknown[], options: StatementOptions = {}): Promise<Result[]> {
    const { urgent, timeout = TIMEOUT } = options;
    if (!urgent) await this.takeTurn();
    try {
      return (await this.send(await this.borrow(), text, values, timeout)) as Result[];
    } finally {
      if (!urgent) this.passTurn();
    }
  }

  /** How long we have to leave the pool alone for it to close its connections, and so let the process end. */
  get idleTime(): number {
    return this.owned ? 0 : 2 * (this.pool.options.idleTimeoutMillis || 0);
  }

  /** A connection like the pool's, but outside it, so that it neither takes a place nor holds up `pool.end()`. */
  newClient(): Client {
    if (this.pool.ending) throw new UnsentError('The pool has been ended');
    const { Client: PoolsClient, options } = this.pool as Pool & { Client: typeof Client };
    return new PoolsClient(options);
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    if (this.owned) await settlesWithin(1000, this.pool.end());
    else this.pool.off('error', ignore);
  }

  private async takeTurn(): Promise<void> {
    if (this.free > 0) return void this.free--;
    const turn = deferred();
    this.waiting.add(turn);
    await settlesWithin(TIMEOUT, turn.promise);
    if (this.waiting.delete(turn)) throw new UnsentError(`No connection to Postgres was free within ${TIMEOUT} ms`);
  }

  private passTurn(): void {
    const [next] = this.waiting;
    if (!next) return void this.free++;
    this.waiting.delete(next);
    next.resolve();
  }

  private async borrow(): Promise<PoolClient> {
    if (this.closed) throw new UnsentError('The Postgres store is closed');
    try {
      // Nothing may come between the pool's error listener and ours, so this one is added in the pool's own callback.
      const borrowing = untraced(
        () =>
          new Promise<PoolClient>((resolve, reject) =>
            this.pool.connect((error, client) => (client ? resolve(client.on('error', ignore)) : reject(error))),
          ),
      );
      if (await settlesWithin(TIMEOUT, borrowing)) return await borrowing;
      borrowing.then((client) => giveBack(client, false), ignore);
      throw new Error(`no connection within ${TIMEOUT} ms`);
    } catch (error) {
      this.noteOutage();
      throw new UnsentError(`Could not connect to Postgres (${describe(error)})`);
    }
  }

  private async send(client: PoolClient, text: string, values: unknown[] | undefined, timeout: number): Promise<Row[]> {
    let broken = true;
    try {
      const answer = untraced(() => client.query({ text, values: values ?? [], types: AS_TEXT }));
      if (!(await settlesWithin(timeout, answer))) {
        if (!this.pool.options.stream) untraced(() => cancelStatement(client));
        throw new Error(`no answer within ${timeout} ms`);
      }
      const { rows } = await answer;
      broken = false;
      if (this.state === 'down') this.recoveredAt = Date.now();
      this.state = 'up';
      return rows;
    } catch (error) {
      const { severity, code = '' } = Object(error) as { severity?: string; code?: string };
      const refused = severity !== undefined && !IN_DOUBT.test(code);
      // A new connection looks the address up again, and so finds a new primary.
      broken = !refused || UNAVAILABLE.test(code);
      if (broken) this.noteOutage();
      throw refused ? new RefusedError(code, describe(error)) : new Error(`Postgres failed (${describe(error)})`);
    } finally {
      giveBack(client, broken);
    }
  }

  private noteOutage(): void {
    if (this.state === 'up') this.state = 'down';
  }
}

function giveBack(client: PoolClient, broken: boolean): void {
  detach(() => client.release(broken));
  if (!broken) client.off('error', ignore);
}

/** Only the words are passed on. pg's errors can hold the client with its password, or a row with users' text. */
function describe(error: unknown): string {
  const { message, code } = Object(error) as { message?: string; code?: string };
  return message || code || 'no reason given';
}

/** A backend that waits for a lock does not notice that its client has gone, so each timeout would leave one behind. */
function cancelStatement(client: PoolClient): void {
  const { processID, secretKey } = keysOf(client);
  if (typeof processID !== 'number' || typeof secretKey !== 'number') return;
  const request = Buffer.alloc(16);
  for (const [index, value] of [16, CANCEL_REQUEST, processID, secretKey].entries())
    request.writeInt32BE(value, 4 * index);
  const { host, port } = client as unknown as Client;
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  socket.on('error', ignore).setTimeout(TIMEOUT, () => socket.destroy());
  socket.unref().resume().write(request);
}
