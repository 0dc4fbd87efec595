import { every, stop, type Timer } from '../../../src/core/for-sinks.js';
import { Connection, type ConnectionHost } from './connection.js';
import type { Link } from './link.js';

/** The peers of this server, on any transport. */
export class Connections {
  private readonly host: ConnectionHost;
  private readonly origins: readonly string[] | undefined;
  private readonly all = new Set<Connection>();
  private heart: Timer | undefined;
  private admitted = 0;
  private closed = false;

  constructor(host: ConnectionHost, origins: readonly string[] | undefined) {
    this.host = host;
    this.origins = origins;
  }

  accept(link: Link, origin: string | undefined): void {
    const { host, origins } = this;
    const connection = new Connection(link, host);
    this.all.add(connection);
    link.onceClosed(() => this.all.delete(connection));
    if (!this.closed)
      this.heart ??= every(host.limits.heartbeat, () => {
        for (const each of this.all) each.beat();
      });
    if (this.closed) link.close('server closing');
    else if (origins && origin !== undefined && !origins.includes(origin)) link.close('origin not allowed');
    else if (this.admitted >= host.limits.connections) link.close('too many connections');
    else {
      this.admitted++;
      link.onceClosed(() => this.admitted--);
    }
    link.listen(connection);
  }

  async close(): Promise<void> {
    this.closed = true;
    stop(this.heart);
    const closing = [...this.all].map(({ link }) => {
      const closed = new Promise<void>((resolve) => link.onceClosed(resolve));
      link.close('server closing');
      return closed;
    });
    await Promise.all(closing);
  }
}
