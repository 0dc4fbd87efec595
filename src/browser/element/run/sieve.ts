import type { RunMessage } from '../../../protocol/reducer.js';
import type { RunProblems } from '../../../protocol/wire.js';

export type Test = (message: RunMessage) => boolean;

/** The index of the first message that came after `seen`. Zero when the list has been replaced or rewound. */
export function unseenFrom(messages: readonly RunMessage[], seen: readonly RunMessage[]): number {
  const last = seen.at(-1);
  return last ? messages.lastIndexOf(last) + 1 : 0;
}

/** Keeps the messages that pass a test. As a run grows, it tests only the new ones. */
export class Sieve {
  private readonly test: Test;
  private seen: readonly RunMessage[] = [];
  private passed: readonly RunMessage[] = [];

  constructor(test: Test) {
    this.test = test;
  }

  /** Gives the same list until its contents change. */
  sift(messages: readonly RunMessage[]): readonly RunMessage[] {
    if (messages === this.seen) return this.passed;
    const from = unseenFrom(messages, this.seen);
    const oldest = messages[0]?.position ?? 0;
    let kept = from === 0 ? [] : this.passed;
    if (kept[0] && kept[0].position < oldest) kept = kept.filter(({ position }) => position >= oldest);
    const added = messages.slice(from).filter(this.test);
    this.seen = messages;
    this.passed = added.length > 0 ? kept.concat(added) : kept;
    return this.passed;
  }
}

export const KINDS: Record<keyof RunProblems, Test> = {
  warnings: ({ level }) => level === 'warn',
  errors: ({ level }) => level === 'error' || level === 'fatal',
};

export function problemCounter(): (messages: readonly RunMessage[]) => RunProblems {
  const warnings = new Sieve(KINDS.warnings);
  const errors = new Sieve(KINDS.errors);
  return (messages) => ({ warnings: warnings.sift(messages).length, errors: errors.sift(messages).length });
}
