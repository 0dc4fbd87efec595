/** What a scope does not take from the scopes above it. Each wall includes the ones before it. */
export const Wall = {
  none: 0,
  /** Items and cache. An ended scope that had items gets this, or late code would see the values they covered. */
  items: 1,
  /** Also cancellation: an independent scope. */
  signal: 2,
  /** Also switches held with `during`: an adapter's scope. */
  all: 3,
} as const;
