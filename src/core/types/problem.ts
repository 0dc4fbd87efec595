export type ProblemCode =
  | 'sink-failed'
  | 'flush-timeout'
  | 'dropped'
  | 'clean-up-failed'
  | 'bad-progress'
  | 'bad-carrier'
  | 'bad-level'
  | 'lost-context'
  | 'wrong-context'
  | 'switch-not-disposed'
  | 'adapter-failed'
  | 'telemetry-failed'
  | 'store-failed';

/** Something that went wrong in scopebus or a sink, and was kept from the job. */
export interface Problem extends Error {
  readonly code: ProblemCode;
  /** How many messages were lost, or how many times it happened, since the last report. */
  readonly count: number;
}
