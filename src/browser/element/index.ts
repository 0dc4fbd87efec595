import { ScopeProgress } from './progress.js';
import { define } from './shared/dom.js';

export type { ScopeProgressAttributes } from './jsx.js';
export type { ScopeLabels } from './shared/labels.js';
export { ScopeProgress };

define('scope-progress', ScopeProgress);
