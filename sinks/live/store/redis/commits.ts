import { setImmediate } from 'node:timers';
import { detach } from '../../../../src/core/for-sinks.js';
import type { Limits } from '../../limits.js';
import { lifeOf, tagOf } from '../record.js';
import { type Commit, FormatError, UnsentError } from '../store.js';
import { encodeDraft, encodeRecord, runKey } from './codec.js';
import type { RedisConnection } from './connection.js';
import { COMMIT, FEED_LISTENS } from './scripts.js';

/** A call holds up all of Redis's other clients, so it leaves once it has this many commits or characters of messages. */
const MAX_COMMITS = 32;
const MAX_TEXT = 32 * 1024;

/** Ends each part of a commit. */
const END = '\0';

/** Replies that come before a commit has written anything. */
const REFUSED = /\b(OOM|READONLY|LOADING|MISCONF|NOREPLICAS)\b/;

const BROKE = 'The connection to Redis broke during a commit';

interface Entry {
  readonly id: string;
  readonly commit: Commit;
  /** The connection's count when the commit was asked for. */
  readonly breaks: number;
  resolve(made: boolean): void;
  reject(error: unknown): void;
}

/** Sends the commits of one turn of the event loop in one call, since a call costs Node and Redis more than a commit. */
export class RedisCommits {
  private readonly commands: RedisConnection;
  private readonly prefix: string;
  private readonly limits: Limits;
  private entries: Entry[] = [];
  private text = 0;
  private scheduled = false;
  /** Whether runs lie in different slots. A proxy can hide a cluster, so only a call for several runs shows that they don't. */
  private sharded: boolean | undefined;
  /** Whether a feed heard the last listing. Only a lone server can tell, since a shard counts just its own subscribers. */
  private heard = true;

  constructor(commands: RedisConnection, prefix: string, limits: Limits) {
    this.commands = commands;
    this.prefix = prefix;
    this.limits = limits;
    if (commands.client.isCluster) this.sharded = true;
  }

  /** As `Store.commit`. */
  add(id: string, commit: Commit): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.entries.push({ id, commit, breaks: this.commands.breaks, resolve, reject });
      this.text += commit.chunk?.text.length ?? 0;
      if (this.sharded || this.entries.length >= MAX_COMMITS || this.text >= MAX_TEXT) this.flush();
      else if (!this.scheduled) {
        this.scheduled = true;
        detach(() => setImmediate(this.endTurn));
      }
    });
  }

  private readonly endTurn = (): void => {
    this.scheduled = false;
    this.flush();
  };

  private flush(): void {
    const { entries } = this;
    this.entries = [];
    this.text = 0;
    this.send(entries);
  }

  private send(entries: Entry[]): void {
    if (entries.length === 0) return;
    try {
      this.call(entries).then(
        (answer) => this.answer(entries, answer),
        (error: Error) => {
          if (entries.length === 1 || !/CROSSSLOT|same slot/i.test(error.message)) return this.fail(entries, error);
          this.sharded = true;
          for (const entry of entries) this.send([entry]);
        },
      );
    } catch (error) {
      // A stored record may be damaged so that it cannot be encoded, which must fail no other run.
      if (entries.length === 1) this.fail(entries, error as Error);
      else for (const entry of entries) this.send([entry]);
    }
  }

  private call(entries: Entry[]): Promise<unknown> {
    const { prefix, limits } = this;
    // Most of the time no feed is open. The script checks that, so none misses a listing.
    const unlisted = !this.heard && this.sharded === false;
    const keys: string[] = [];
    const parts: string[] = [];
    for (const { id, commit } of entries) {
      const { expected, sameEpoch, record, chunk, notice, announceCancel, listing } = commit;
      const span = `${chunk?.from ?? 0} ${chunk?.to ?? 0} ${record.position - limits.history}`;
      const flags = `${sameEpoch ? 1 : 0}${announceCancel ? 1 : 0}${record.deleted ? 1 : 0}`;
      const tag = tagOf(record);
      // JSON never holds a raw NUL. One in a name would shift the parts of other runs.
      if (id.includes(END) || tag.includes(END) || expected.includes(END))
        throw new FormatError(`Run ${JSON.stringify(id)} cannot be stored`);
      keys.push(runKey(prefix, id, 'run'), runKey(prefix, id, 'log'));
      parts.push(
        id,
        `${lifeOf(record, limits)} ${span} ${flags} ${tag} ${expected}`,
        encodeRecord(record),
        chunk?.text ?? '',
        notice ? encodeDraft(notice()) : '',
        listing && !unlisted ? JSON.stringify(listing()) : '',
      );
    }
    parts.push('');
    // One argument, since ioredis takes long over each. As bytes, the collector need not move it while Redis answers.
    const packed = Buffer.from(parts.join(END));
    return this.commands.evaluate(COMMIT, keys, [prefix, limits.historyBytes, unlisted ? 1 : 0, packed]);
  }

  private answer(entries: Entry[], reply: unknown): void {
    if (reply === FEED_LISTENS) {
      this.heard = true;
      for (const entry of entries) if (this.inDoubt(entry)) entry.reject(new Error(BROKE));
      return this.send(entries.filter((entry) => !this.inDoubt(entry)));
    }
    // Numbers come as text from a client with `stringNumbers`.
    const answers = reply as (number | string)[];
    if (Number(answers[0]) >= 0) this.heard = Number(answers[0]) > 0;
    if (entries.length > 1) this.sharded ??= false;
    entries.forEach((entry, index) => {
      const answer = answers[index + 1];
      if (Number(answer) === 1) entry.resolve(true);
      else if (Number(answer) !== 0) this.fail([entry], new Error(String(answer)));
      else if (this.inDoubt(entry)) entry.reject(new Error(BROKE));
      else entry.resolve(false);
    });
  }

  /**
   * A user's client sends a command again after a break, so a refusal may be the answer to the second of two. The run's
   * tickets tell whether the first was made, unless the store has lost them.
   */
  private inDoubt({ breaks, commit }: Entry): boolean {
    return breaks !== this.commands.breaks && commit.chunk !== undefined;
  }

  private fail(entries: Entry[], error: Error): void {
    for (const { id, breaks, reject } of entries) {
      if (this.commands.breaks !== breaks || !REFUSED.test(error.message)) reject(error);
      else reject(new UnsentError(`Redis refused to store run ${id}: ${error.message}`, { cause: error }));
    }
  }
}
