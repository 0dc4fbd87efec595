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

  constructor(host: ConnectionHost, origins: readonly string[] | undefined) {
    this.host = host;
    this.origins = origins;
  }

  accept(link: Link, origin: string | undefined): void {
    const { host, origins } = this;
    const connection = new Connection(link, host);
    this.all.add(connection);
    link.onceClosed(() => this.all.delete(connection));
    this.heart ??= every(host.limits.heartbeat, () => {
      for (const each of this.all) each.beat();
    });
    if (origins && origin !== undefined && !origins.includes(origin)) return link.close('origin not allowed');
    if (this.admitted >= host.limits.connections) return link.close('too many connections');
    this.admitted++;
    link.onceClosed(() => this.admitted--);
  }

  async close(): Promise<void> {
    stop(this.heart);
    const closing = [...this.all].map(({ link }) => {
      link.close('server closing');
      return new Promise<void>((resolve) => link.onceClosed(resolve));
    });
    await Promise.all(closing);
  }
}
