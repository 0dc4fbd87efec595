import { ScopeProgress } from '../element/progress.js';
import { define } from '../element/shared/dom.js';
import { ScopeRuns } from './runs.js';

export type { ScopeRunsAttributes } from './jsx.js';
export type { ScopeRunsLabels } from './labels.js';
export { ScopeRuns };

define('scope-progress', ScopeProgress);
define('scope-runs', ScopeRuns);
