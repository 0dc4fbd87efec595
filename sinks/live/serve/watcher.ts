import { type Cursor, hasEnded } from '../../../src/protocol/wire.js';
import type { Limits } from '../limits.js';
import type { Journal } from '../store/journal.js';
import { readPage } from '../store/pages.js';
import type { Notice } from '../store/store.js';
import type { Channel } from './channel.js';

export interface WatcherHost {
  readonly journal: Journal;
  readonly limits: Limits;
  missed: number;
  storeFailed(error: unknown): void;
}

type Version = Pick<Notice, 'epoch' | 'update'>;

/**
 * Keeps one channel up with its run. In step, it passes shared frames on. Once it is not (it has
 * just joined, reads slowly or missed a notice) it holds nothing but a cursor, and catches up from the store.
 */
export class Watcher {
  readonly channel: Channel;
  private readonly runId: string;
  private readonly host: WatcherHost;
  private epoch: string | undefined;
  private position: number;
  private update = -1;
  /** True from the start, until the subscription stands and `catchUp` has run. */
  private behind = true;
  /** The latest change heard of while behind. */
  private latest: Version | undefined;

  constructor(channel: Channel, runId: string, cursor: Cursor, host: WatcherHost) {
    this.channel = channel;
    this.runId = runId;
    this.host = host;
    this.epoch = cursor.epoch;
    this.position = cursor.position;
  }

  offer(notice: Notice): void {
    const next = notice.epoch === this.epoch && notice.update === this.update + 1;
    if (this.behind || !next || this.channel.isFull) return this.check(notice);
    this.update = notice.update;
    this.position = notice.position;
    this.channel.send(notice.frame);
    if (notice.ended) this.channel.close('run ended');
  }

  /** Catches up if the run is further than this watcher. */
  check({ epoch, update }: Version): void {
    if (this.behind) this.latest = { epoch, update };
    else if (this.lacks({ epoch, update })) this.catchUp();
  }

  /** Where it stands, as evidence of how far the run had got. */
  get cursor(): Cursor {
    return { epoch: this.epoch, position: this.position };
  }

  catchUp(): void {
    this.behind = true;
    if (this.channel.isOpen) this.channel.turns.add(this.takeTurn);
  }

  stop(): void {
    this.channel.turns.remove(this.takeTurn);
  }

  private readonly takeTurn = async (): Promise<void> => {
    try {
      this.latest = undefined;
      if ((await this.sendPage()) || (this.latest && this.lacks(this.latest))) this.catchUp();
      else this.behind = false;
    } catch (error) {
      if (this.channel.isOpen) this.host.storeFailed(error);
      this.channel.close('store unavailable');
    }
  };

  private lacks({ epoch, update }: Version): boolean {
    return epoch !== this.epoch || update > this.update;
  }

  /** Resolves to whether there are more pages. */
  private async sendPage(): Promise<boolean> {
    const { journal, limits } = this.host;
    const { cancel } = this.channel.grant;
    const { runId, cursor } = this;
    const record = await journal.read(runId, cursor);
    if (!record) {
      const mayReturn = await journal.mayReturn(runId, this.epoch !== undefined);
      this.channel.close(mayReturn ? 'store unavailable' : 'unknown run');
      return false;
    }
    const page = await readPage(journal.store, runId, record, cursor, limits, cancel);
    this.epoch = record.epoch;
    this.position = page.position;
    // A store that went back in time is behind this watcher, and its next update would not follow on.
    this.update = page.position > record.position ? -1 : record.update;
    this.host.missed += page.missed;
    this.channel.send(page.frame);
    if (!page.more && hasEnded(record.status)) this.channel.close('run ended');
    return page.more;
  }
}
