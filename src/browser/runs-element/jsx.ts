import type { RunStatus } from '../../protocol/wire.js';
import type { Props, ScopeProgressAttributes } from '../element/jsx.js';
import type { ScopeRunsLabels } from './labels.js';

/** What `<scope-runs>` takes in JSX. React 18 passes only text, so there a function or `labels` needs a ref. */
export interface ScopeRunsAttributes
  extends Pick<ScopeProgressAttributes, 'token' | 'url' | 'transport' | 'credentials' | 'label' | 'level' | 'class'> {
  /** Where the status filter starts. `active` is any run that has not ended. */
  status?: RunStatus | 'active' | undefined;
  /** The size of a page: 20 by default, and 100 at most. */
  limit?: number | `${number}` | undefined;
  labels?: ScopeRunsLabels | undefined;
}

// Where React is not installed, TypeScript passes over this block in a declaration file.
declare module 'react' {
  namespace JSX {
    interface IntrinsicElements {
      'scope-runs': Props<this, HTMLElementTagNameMap['scope-runs']> & ScopeRunsAttributes;
    }
  }
}
