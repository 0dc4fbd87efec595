import type { Message, Outcome, Scope } from '../../src/core/for-sinks.js';
import { type Level, RANK, Tally } from '../../src/core/for-sinks.js';
import { exit } from './exit.js';
import type { Output } from './output.js';

const MAX_PER_UNIT = 1000;
const MAX_IN_ALL = 100_000;

/** A unit of work: an outermost or independent scope, with the steps below it. */
interface Unit {
  readonly root: Scope;
  messages: Message[];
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
  private held = 0;

  constructor(mode: 'end' | 'error', level: Level | undefined, output: Output) {
    this.mode = mode;
    this.level = level;
    this.output = output;
  }

  start(scope: Scope, outermost: boolean): void {
    const above = outermost || scope.independent ? undefined : this.units.get(scope.parentId ?? '');
    const unit = above ?? { root: scope, messages: [], evicted: 0, running: 0, state: 'holding' };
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
    if (unit?.state === 'writing' || rank >= RANK[this.level ?? scopeLevel]) this.output.write(message);
    else if (holding) this.keep(unit, message);
  }

  end(scope: Scope, outcome: Outcome): void {
    const unit = this.units.get(scope.id);
    if (!unit) return;
    this.units.delete(scope.id);
    unit.running--;
    if (this.mode === 'end' ? unit.root === scope : outcome === 'failed') this.open(unit);
    else if (unit.running === 0) this.take(unit);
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
    unit.messages.push(message);
    if (this.held++ === 0) exit.unwritten.add(this);
    if (unit.messages.length <= MAX_PER_UNIT && this.held <= MAX_IN_ALL) return;
    if (this.mode === 'end') return this.release(unit);
    unit.messages.shift();
    unit.evicted++;
    this.held--;
  }

  private open(unit: Unit): void {
    unit.state = 'writing';
    this.release(unit);
  }

  private release(unit: Unit): void {
    const { evicted } = unit;
    for (const message of this.take(unit)) this.output.write(message);
    if (evicted > 0) this.lost.add(evicted);
  }

  private take(unit: Unit): Message[] {
    const { messages } = unit;
    unit.messages = [];
    unit.evicted = 0;
    this.held -= messages.length;
    if (this.held === 0) exit.unwritten.delete(this);
    return messages;
  }
}
