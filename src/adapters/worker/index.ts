export { continueScope } from './continue.js';
export { type DelegateOptions, delegateScope } from './delegate.js';
