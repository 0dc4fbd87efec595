import type { WatchOptions } from '../watch.js';
import type { ScopeLabels } from './shared/labels.js';

/** What `<scope-progress>` takes in JSX. React 18 passes only text, so there a function or `labels` needs a ref. */
export interface ScopeProgressAttributes {
  token?: WatchOptions['token'] | null | undefined;
  /** With a feed's token: the id of the run to show. */
  run?: string | undefined;
  url?: string | undefined;
  transport?: 'auto' | 'websocket' | 'http' | undefined;
  credentials?: WatchOptions['credentials'];
  label?: string | undefined;
  level?: 'trace' | 'debug' | 'info' | 'warn' | 'error' | undefined;
  /** The form for the person who started the job. */
  summary?: boolean | '' | undefined;
  compact?: boolean | '' | undefined;
  labels?: ScopeLabels | undefined;
  /** React 18 does not translate `className` on a custom element. */
  class?: string | undefined;
}

/** React's common props are read off its `div`, since importing them would make these types need React. */
export type Props<Elements, Target> = (Elements extends { div: infer Common } ? Omit<Common, 'ref'> : unknown) & {
  ref?: { readonly current: Target | null | undefined } | ((element: Target | null) => void) | null | undefined;
};

// Where React is not installed, TypeScript passes over this block in a declaration file.
declare module 'react' {
  namespace JSX {
    interface IntrinsicElements {
      'scope-progress': Props<this, HTMLElementTagNameMap['scope-progress']> & ScopeProgressAttributes;
    }
  }
}
