import { Rounds } from '../rounds.js';
import { Connection, type ConnectionHost, type Room } from './connection.js';
import type { Link } from './link.js';
import { Seats } from './seats.js';

/** How many connections a full server lets in to show a token, since theirs may have a claim to a seat. */
const SPARE = 1000;

/** The peers of this server, on any transport. */
export class Connections {
  closed = false;
  private readonly host: ConnectionHost;
  readonly origins: readonly string[] | undefined;
  private readonly all = new Set<Connection>();
  private readonly beats: Rounds<Connection>;
  private readonly room: Room;

  constructor(host: ConnectionHost, origins: readonly string[] | undefined) {
    this.host = host;
    this.origins = origins;
    this.beats = new Rounds(host.limits.heartbeat, (connection) => connection.beat());
    this.room = { seats: new Seats(host.limits.connections), idle: new Set() };
  }

  accept(link: Link, origin: string | undefined): void {
    const { host, origins } = this;
    const connection = new Connection(link, host, this.room);
    this.all.add(connection);
    link.onceClosed(() => {
      this.all.delete(connection);
      this.beats.delete(connection);
    });
    if (!this.closed) this.beats.add(connection);
    if (this.closed) link.close('server closing');
    else if (origins && origin !== undefined && !origins.includes(origin)) link.close('origin not allowed');
    else this.makeRoom();
    link.listen(connection);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.beats.clear();
    const closing = [...this.all].map(({ link }) => {
      const closed = new Promise<void>((resolve) => link.onceClosed(resolve));
      link.close('server closing');
      return closed;
    });
    await Promise.all(closing);
  }

  /** The connection that has waited longest with no watch gives way, so that silent ones cannot keep users out. */
  private makeRoom(): void {
    const { connections } = this.host.limits;
    const { idle } = this.room;
    const spare = Math.min(connections, SPARE);
    if (this.all.size <= connections + spare || idle.size <= spare) return;
    const [oldest] = idle;
    idle.delete(oldest as Connection);
    oldest?.link.close('too many connections');
  }
}
