/** One text, or a text for each plural category of the language. */
export type Label = string | ({ other: string } & { [Category in Intl.LDMLPluralRule]?: string });

const ENGLISH = {
  title: 'Progress',
  progress: 'Overall progress',
  cancel: 'Cancel',
  result: 'Result',
  resultGone: 'The result is no longer kept.',
  idle: 'Idle',
  connecting: 'Connecting',
  reconnecting: 'Reconnecting',
  disconnected: 'Disconnected',
  pending: 'Waiting',
  running: 'Running',
  stalled: 'Stalled',
  cancelling: 'Cancelling',
  succeeded: 'Done',
  succeededWithWarnings: 'Done with warnings',
  succeededWithErrors: 'Done with errors',
  failed: 'Failed',
  cancelled: 'Cancelled',
  lost: 'Lost',
  unfinished: 'Unfinished',
  reconnectingNotice: 'The connection was lost. What you see may be out of date.',
  unreachableNotice: 'The server answered with {reason}. Trying again.',
  stalledNotice: 'The job’s process has gone quiet. Waiting for another to take over.',
  lostNotice: 'The job’s process went away, so its outcome is unknown.',
  unknownRunNotice: 'This run is no longer available.',
  expiredNotice: 'Access to this run has expired.',
  refusedNotice: 'Refused: {reason}.',
  pendingSummary: 'The job has not started yet.',
  stalledSummary: 'The job was interrupted, and is waiting to continue.',
  succeededSummary: 'The job has finished.',
  succeededWithWarningsSummary: 'The job has finished. Please check the warnings below.',
  succeededWithErrorsSummary: 'The job has finished, but some of it went wrong. Please check the errors below.',
  failedSummary: 'Something went wrong, and the job did not finish.',
  cancelledSummary: 'The job was cancelled before it finished.',
  lostSummary: 'Contact with the job was lost, so it may not have finished.',
  partsFailedSummary: 'The job has finished, but some of its parts failed. Please check the errors below.',
  parts: { one: '{done} of {count} part', other: '{done} of {count} parts' },
  failedParts: '{count} failed',
  problems: 'Problems',
  example: 'For example: {text}',
  namedProblems: '{name}, such as: {text}',
  otherProblems: 'Others, such as: {text}',
  missedProblems: {
    one: '{count} message is no longer kept, so a problem may be missing here.',
    other: '{count} messages are no longer kept, so problems may be missing here.',
  },
  warningLine: 'Warning: {text}',
  errorLine: 'Error: {text}',
  partialProblems: 'The job had not ended when this list was saved.',
  downloadProblems: 'Download all',
  downloadGroup: 'Download this list',
  more: 'Steps and messages',
  yes: 'Yes',
  no: 'No',
  timeLeft: 'about {time} left',
  milliseconds: '{count} ms',
  seconds: '{count} s',
  minutes: '{count} min',
  hours: '{count} h',
  warnings: { one: '{count} warning', other: '{count} warnings' },
  errors: { one: '{count} error', other: '{count} errors' },
  messages: { one: '{count} message', other: '{count} messages' },
  matches: { one: '{shown} of {count} message', other: '{shown} of {count} messages' },
  missed: '{count} missed',
  hiddenSteps: { one: '{count} more step not shown', other: '{count} more steps not shown' },
  steps: 'Steps',
  stepFailed: '{name} failed',
  stepStart: 'Started after {time}',
  clearStep: 'Stop showing only {name}',
  log: 'Messages',
  search: 'Search messages',
  noMatches: 'No messages match.',
  jumpToLatest: 'Jump to latest',
  filter: 'Level of messages to show',
  traceFilter: 'All',
  debugFilter: 'Debug and up',
  infoFilter: 'Info and up',
  warnFilter: 'Warnings and up',
  errorFilter: 'Errors',
  trace: 'trace',
  debug: 'debug',
  info: 'info',
  warn: 'warn',
  error: 'error',
  fatal: 'fatal',
  copy: 'Copy',
  download: 'Download',
  copyTraceId: 'Copy trace id',
  copied: 'Copied',
  copyFailed: 'Could not copy',
  selected: 'Selected',
};

export type LabelName = keyof typeof ENGLISH;

/** Words for the element. Those that are left out stay in English. */
export type ScopeLabels = { readonly [Name in LabelName]?: Label | undefined } & OwnNames;

/** Words for the names that a job makes up. One that is left out shows as it is. */
export interface OwnNames {
  /** A label follows the counter's number, unless it places `{count}` itself. */
  readonly counters?: Readonly<Record<string, Label | undefined>> | undefined;
  /** A name for the problems that have a code. */
  readonly codes?: Readonly<Record<string, string | undefined>> | undefined;
  /** The names in a flat result. */
  readonly resultNames?: Readonly<Record<string, string | undefined>> | undefined;
}

export const DEFAULT_LABELS: ScopeLabels = { ...ENGLISH, counters: {}, codes: {}, resultNames: {} };
