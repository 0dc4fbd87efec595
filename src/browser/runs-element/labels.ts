import { DEFAULT_LABELS, type Label, type ScopeLabels } from '../element/shared/labels.js';
import { Words } from '../element/shared/words.js';

const ENGLISH = {
  runs: 'Runs',
  unnamedRun: 'Unnamed run',
  runProgress: 'Progress of {name}',
  searchRuns: 'Search runs',
  statusFilter: 'Status of runs to show',
  anyStatus: 'Any status',
  active: 'Active',
  tagFilter: 'Tag',
  chooseTag: 'Show only runs tagged {tag}',
  loading: 'Loading…',
  noRuns: 'No runs yet.',
  noMoreRuns: 'No runs on this page.',
  noMatchingRuns: 'No runs match.',
  listExpiredNotice: 'Access to this list has expired.',
  listUnreachableNotice: 'The server cannot be reached. Trying again.',
  newer: 'Newer',
  older: 'Older',
  page: 'Page {count}',
};

type ListLabelName = keyof typeof ENGLISH;

/** Words for the list and for the runs that it opens. Those that are left out stay in English. */
export type ScopeRunsLabels = ScopeLabels & { readonly [Name in ListLabelName]?: Label | undefined };

export type ListWords = Words<ListLabelName>;

export function listWords(language: string, labels: ScopeRunsLabels | undefined): ListWords {
  return new Words(language, labels, { ...DEFAULT_LABELS, ...ENGLISH });
}

/** Without the list's own, which `<scope-progress>` would report as misspelt. */
export function runLabels(labels: ScopeRunsLabels | undefined): ScopeLabels {
  return Object.fromEntries(Object.entries(labels ?? {}).filter(([name]) => name in DEFAULT_LABELS));
}
