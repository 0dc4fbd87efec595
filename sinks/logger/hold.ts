import type { Message, Outcome, Scope } from '../../src/core/for-sinks.js';
import { type Level, RANK, Tally } from '../../src/core/for-sinks.js';
import { exit } from './exit.js';
import type { Output } from './output.js';
import { sizeOf } from './size.js';

const MAX_PER_UNIT = 1000;
const MAX_IN_ALL = 100_000;
/** The part of the heap that the held lines of all sinks may take. */
const HEAP_SHARE = 1 / 8;
/** Making room visits every unit, so it makes enough to last. */
const AFTER_TRIM = 0.75;

/** Every unit that holds lines, with its sink's hold, and the bytes of them all. */
const holders = new Map<Unit, Hold>();
let heldBytes = 0;

/** A unit of work: an outermost or independent scope, with the steps below it. */
interface Unit {
  readonly root: Scope;
  messages: Message[];
  /** The size of each message, and their sum. */
  sizes: number[];
  bytes: number;
  /** Older lines that made room. They count as lost only if the unit's lines are written after all. */
  evicted: number;
  /** How many of its scopes are running. A step may outlive the root, and fail then. */
  running: number;
  state: 'holding' | 'writing';
}

/** Keeps lines back for each unit of work, until it ends or until it goes wrong. */
export class Hold {
  readonly lost: Tally = new Tally(
    'dropped',
    (count) => `The oldest ${count} held log line(s) of a failed scope were over the limit`,
  );
  private readonly mode: 'end' | 'error';
  private readonly level: Level | undefined;
  private readonly output: Output;
  private readonly units = new Map<string, Unit>();
  private readonly maxBytes: number;
  private held = 0;

  constructor(mode: 'end' | 'error', level: Level | undefined, output: Output, heapLimit: number) {
    this.maxBytes = heapLimit * HEAP_SHARE;
    this.mode = mode;
    this.level = level;
    this.output = output;
  }

  start(scope: Scope, outermost: boolean): void {
    const above = outermost || scope.independent ? undefined : this.units.get(scope.parentId ?? '');
    const unit = above ?? { root: scope, messages: [], sizes: [], bytes: 0, evicted: 0, running: 0, state: 'holding' };
    unit.running++;
    this.units.set(scope.id, unit);
  }

  write(message: Message, scope: Scope | undefined, scopeLevel: Level): void {
    const unit = scope && this.units.get(scope.id);
    const holding = unit?.state === 'holding' && !exit.begun;
    const rank = RANK[message.level];
    if (this.mode === 'end') {
      if (holding) this.keep(unit, message);
      else this.output.write(message);
      return;
    }
    if (unit && rank >= RANK.error) this.open(unit);
    const detail = rank < RANK[this.level ?? scopeLevel];
    if (unit?.state === 'writing' || !detail) this.output.write(message, false, detail);
    else if (holding) this.keep(unit, message);
  }

  /** For a message that someone else writes. */
  notice({ level }: Message, scope: Scope | undefined): void {
    const unit = scope && this.units.get(scope.id);
    if (unit && this.mode === 'error' && RANK[level] >= RANK.error) this.open(unit);
  }

  /** Writes the lines that this outcome calls for. */
  settle(scope: Scope, outcome: Outcome): void {
    const unit = this.units.get(scope.id);
    if (unit && (this.mode === 'end' ? unit.root === scope : outcome === 'failed')) this.open(unit);
  }

  end(scope: Scope, outcome: Outcome): void {
    const unit = this.units.get(scope.id);
    if (!unit) return;
    try {
      this.settle(scope, outcome);
    } finally {
      this.units.delete(scope.id);
      if (--unit.running === 0) this.take(unit);
    }
  }

  /** Writes the lines of every unit that is still running. */
  writeAll(): void {
    for (const unit of this.units.values()) this.release(unit);
  }

  /** A scope that is cut off by an exit did not succeed, so its held lines are wanted in both modes. */
  writeAtExit(): void {
    this.writeAll();
  }

  private keep(unit: Unit, message: Message): void {
    const size = sizeOf(message);
    if (unit.messages.push(message) === 1) holders.set(unit, this);
    unit.sizes.push(size);
    unit.bytes += size;
    heldBytes += size;
    if (this.held++ === 0) exit.unwritten.add(this);
    if (unit.messages.length > MAX_PER_UNIT || this.held > MAX_IN_ALL) this.shrink(unit);
    if (heldBytes <= this.maxBytes) return;
    // Only units above an even share give way, so a large job cannot cost a small one its lines.
    const share = (this.maxBytes * AFTER_TRIM) / holders.size;
    for (const [other, hold] of holders) while (other.bytes > share) hold.shrink(other);
  }

  private shrink(unit: Unit): void {
    if (this.mode === 'end') return this.release(unit);
    const size = unit.sizes.shift() ?? 0;
    unit.messages.shift();
    unit.bytes -= size;
    heldBytes -= size;
    unit.evicted++;
    if (unit.messages.length === 0) holders.delete(unit);
    if (--this.held === 0) exit.unwritten.delete(this);
  }

  private open(unit: Unit): void {
    unit.state = 'writing';
    this.release(unit);
  }

  private release(unit: Unit): void {
    const { evicted } = unit;
    const messages = this.take(unit);
    const last = messages.at(-1);
    for (const message of messages) this.output.write(message, message !== last, this.mode === 'error');
    if (evicted > 0) this.lost.add(evicted);
  }

  private take(unit: Unit): Message[] {
    const { messages } = unit;
    unit.messages = [];
    unit.sizes = [];
    heldBytes -= unit.bytes;
    unit.bytes = 0;
    holders.delete(unit);
    unit.evicted = 0;
    this.held -= messages.length;
    if (this.held === 0) exit.unwritten.delete(this);
    return messages;
  }
}
