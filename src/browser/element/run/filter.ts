import type { RunMessage } from '../../../protocol/reducer.js';
import type { RunProblems, RunScope } from '../../../protocol/wire.js';
import { detailsOf } from './message.js';
import { KINDS, Sieve } from './sieve.js';

/** The levels at which the list can start. */
export const THRESHOLDS = ['trace', 'debug', 'info', 'warn', 'error'] as const;
/** The server drops finished steps from a long list. This many are remembered, to place their messages. */
const REMEMBERED = 20_000;

interface Choice {
  readonly level: string;
  readonly text: string;
  /** Takes the place of `level`, so that a count always shows what it counted. */
  readonly only?: keyof RunProblems | undefined;
  readonly step?: RunScope | undefined;
}

/** What the reader has asked to see. */
export class Filter {
  choice: Choice = { level: 'trace', text: '' };
  private readonly changed: () => void;
  private readonly parents = new Map<string, string | undefined>();
  private scopes: readonly RunScope[] = [];
  private sieve: Sieve | undefined;

  constructor(changed: () => void) {
    this.changed = changed;
  }

  set(change: Partial<Choice>): void {
    this.choice = { ...this.choice, ...change };
    this.sieve = undefined;
    this.changed();
  }

  setLevel(level: string | null): void {
    this.set({ level: THRESHOLDS.find((known) => known === level) ?? 'trace', only: undefined });
  }

  /** Forgets what only made sense in the run before. */
  reset(): void {
    this.parents.clear();
    this.set({ text: '', only: undefined, step: undefined });
  }

  apply(messages: readonly RunMessage[], scopes: readonly RunScope[]): readonly RunMessage[] {
    if (scopes !== this.scopes) this.learn(scopes);
    this.sieve ??= this.makeSieve();
    return this.sieve.sift(messages);
  }

  private learn(scopes: readonly RunScope[]): void {
    this.scopes = scopes;
    for (const { id, parentId } of scopes) {
      // Its messages may have come first, and been turned away.
      if (!this.parents.delete(id) && this.choice.step) this.sieve = undefined;
      this.parents.set(id, parentId);
    }
    for (const id of this.parents.keys()) {
      if (this.parents.size <= REMEMBERED) break;
      this.parents.delete(id);
    }
  }

  private makeSieve(): Sieve {
    const { level, text, only, step } = this.choice;
    const below = new Set<string>(THRESHOLDS.slice(0, (THRESHOLDS as readonly string[]).indexOf(level)));
    const wanted = text.trim();
    const pattern = wanted ? new RegExp(wanted.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'), 'iu') : undefined;
    const inside = new Map<string | undefined, boolean>([[step?.id, true]]);
    const isInside = (id: string | undefined): boolean => {
      if (id !== undefined && !inside.has(id)) {
        // Set first, so that parents that form a circle still give an answer.
        inside.set(id, false);
        inside.set(id, isInside(this.parents.get(id)));
      }
      return inside.get(id) === true;
    };
    return new Sieve(
      (message) =>
        (only ? KINDS[only](message) : !below.has(message.level)) &&
        (!step || isInside(message.scopeId)) &&
        (!pattern ||
          pattern.test(message.text) ||
          pattern.test(message.code ?? '') ||
          pattern.test(detailsOf(message))),
    );
  }
}
