import { type Cursor, hasEnded } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import type { Journal } from '../store/journal.js';
import { readPage } from '../store/pages.js';
import type { Notice } from '../store/store.js';
import type { Connection } from './connection.js';
import type { Grant } from './tokens.js';

export interface WatcherHost {
  readonly journal: Journal;
  readonly limits: Limits;
  missed: number;
  storeFailed(error: unknown): void;
}

type Version = Pick<Notice, 'epoch' | 'update'>;

/**
 * Keeps one connection up with its run. In step, it passes shared frames on. Once it is not (it has
 * just joined, reads slowly or missed a notice) it holds nothing but a cursor, and catches up from the store.
 */
export class Watcher {
  readonly connection: Connection;
  private readonly grant: Grant;
  private readonly host: WatcherHost;
  private epoch: string | undefined;
  private position: number;
  private update = -1;
  /** True from the start, until the subscription stands and `catchUp` has run. */
  private behind = true;
  /** The latest change heard of while behind. */
  private latest: Version | undefined;

  constructor(connection: Connection, grant: Grant, cursor: Cursor, host: WatcherHost) {
    this.connection = connection;
    this.grant = grant;
    this.host = host;
    this.epoch = cursor.epoch;
    this.position = cursor.position;
  }

  offer(notice: Notice): void {
    const next = notice.epoch === this.epoch && notice.update === this.update + 1;
    if (this.behind || !next || this.connection.link.isFull) return this.check(notice);
    this.update = notice.update;
    this.position = notice.position;
    this.connection.send(notice.frame);
    if (notice.ended) this.connection.close('run ended');
  }

  /** Catches up if the run is further than this watcher. */
  check({ epoch, update }: Version): void {
    if (this.behind) this.latest = { epoch, update };
    else if (this.lacks({ epoch, update })) void this.catchUp();
  }

  /** Where it stands, as evidence of how far the run had got. */
  get cursor(): Cursor {
    return { epoch: this.epoch, position: this.position };
  }

  async catchUp(): Promise<void> {
    const { connection } = this;
    this.behind = true;
    try {
      do {
        if (connection.link.isFull) return connection.link.onceDrained(() => void this.catchUp());
        this.latest = undefined;
      } while (connection.link.isOpen && ((await this.sendPage()) || (this.latest && this.lacks(this.latest))));
      this.behind = false;
    } catch (error) {
      if (connection.link.isOpen) this.host.storeFailed(error);
      connection.close('store unavailable');
    }
  }

  private lacks({ epoch, update }: Version): boolean {
    return epoch !== this.epoch || update > this.update;
  }

  /** Resolves to whether there are more pages. */
  private async sendPage(): Promise<boolean> {
    const { journal, limits } = this.host;
    const { runId, cancel } = this.grant;
    const { cursor } = this;
    const record = await journal.read(runId, cursor);
    if (!record) {
      const mayReturn = await journal.mayReturn(runId, this.epoch !== undefined);
      this.connection.close(mayReturn ? 'store unavailable' : 'unknown run');
      return false;
    }
    const page = await readPage(journal.store, runId, record, cursor, limits, cancel);
    this.epoch = record.epoch;
    this.position = page.position;
    // A store that went back in time is behind this watcher, and its next update would not follow on.
    this.update = page.position > record.position ? -1 : record.update;
    this.host.missed += page.missed;
    this.connection.send(page.frame);
    if (!page.more && hasEnded(record.status)) this.connection.close('run ended');
    return page.more;
  }
}
