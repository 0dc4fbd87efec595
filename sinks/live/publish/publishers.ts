import { later, release, retain, Tally } from '../../../src/core/for-sinks.js';
import type { Closing } from '../closing.js';
import { checkInterval, type Limits } from '../limits.js';
import { Rounds } from '../rounds.js';
import type { Journal } from '../store/journal.js';
import { Publisher, type PublisherHost } from './publisher.js';

const CLOSED = 'the live runs were closed';

/** The runs that this process is publishing. A publisher lives only while it has a scope or something to send. */
export class Publishers implements PublisherHost {
  readonly journal: Journal;
  readonly limits: Limits;
  readonly closing: Closing;
  readonly budget = { bytes: 0 };
  readonly dropped: Tally = new Tally('dropped', (count) => `${count} message(s) for live runs were dropped`);
  readonly storeFailures: Tally = new Tally(
    'store-failed',
    (count) => `The store of live runs failed ${count} time(s)`,
  );
  readonly strayParts: Tally = new Tally('bad-progress', (count) => `${count} job(s) settled no part of their run`);
  failing = false;
  readonly active = new Map<string, Publisher>();
  readonly renewals: Rounds<Publisher>;
  private closed = false;

  constructor(journal: Journal, limits: Limits, closing: Closing) {
    this.closing = closing;
    this.journal = journal;
    this.limits = limits;
    this.renewals = new Rounds(checkInterval(limits), (publisher) => publisher.renew());
  }

  for(id: string): Publisher {
    let publisher = this.active.get(id);
    if (publisher) return publisher;
    publisher = new Publisher(id, this);
    if (this.closed) publisher.refuse(CLOSED);
    else {
      this.active.set(id, publisher);
      this.renewals.add(publisher);
      retain(publisher);
    }
    return publisher;
  }

  /** After a close, a store that is away must not keep the process alive. */
  pause(delay: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = later(delay, resolve);
      if (this.closing.phase === 'lingering') timer.unref();
    });
  }

  retire(id: string): void {
    const publisher = this.active.get(id);
    if (!publisher) return;
    release(publisher);
    this.renewals.delete(publisher);
    this.active.delete(id);
  }

  /** Gives up on whatever is not stored yet. */
  close(): void {
    this.renewals.clear();
    this.closed = true;
    for (const [id, publisher] of this.active) {
      publisher.refuse(CLOSED);
      this.retire(id);
    }
    this.dropped.settle();
  }
}
