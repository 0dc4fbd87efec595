import { every, flushAll, release, retain, stop, Tally, type Timer } from '../../../src/core/for-sinks.js';
import { checkInterval, type Limits } from '../limits.js';
import type { Journal } from '../store/journal.js';
import { Publisher, type PublisherHost } from './publisher.js';

const CLOSED = 'the live runs were closed';

/** The runs that this process is publishing. A publisher lives only while it has a scope or something to send. */
export class Publishers implements PublisherHost {
  readonly journal: Journal;
  readonly limits: Limits;
  readonly budget = { bytes: 0 };
  readonly dropped: Tally = new Tally('dropped', (count) => `${count} message(s) for live runs were dropped`);
  readonly storeFailures: Tally = new Tally(
    'store-failed',
    (count) => `The store of live runs failed ${count} time(s)`,
  );
  readonly active = new Map<string, Publisher>();
  private readonly renewer: Timer;
  private closed = false;

  constructor(journal: Journal, limits: Limits) {
    this.journal = journal;
    this.limits = limits;
    this.renewer = every(checkInterval(limits), () => {
      for (const publisher of this.active.values()) publisher.renew();
    });
  }

  for(id: string): Publisher {
    let publisher = this.active.get(id);
    if (publisher) return publisher;
    publisher = new Publisher(id, this);
    if (this.closed) publisher.refuse(CLOSED);
    else {
      this.active.set(id, publisher);
      retain(publisher);
    }
    return publisher;
  }

  retire(id: string): void {
    const publisher = this.active.get(id);
    if (publisher) release(publisher);
    this.active.delete(id);
  }

  async close(): Promise<void> {
    stop(this.renewer);
    await flushAll([...this.active.values()]);
    this.closed = true;
    for (const [id, publisher] of this.active) {
      publisher.refuse(CLOSED);
      this.retire(id);
    }
    this.dropped.settle();
  }
}
