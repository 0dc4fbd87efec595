// An app may have put a library's promise in place of the global one. Such a library runs callbacks in batches,
// all in the context of whoever started the batch. Code that needs its context therefore uses `await`, not `then`.

const NativePromise = /* @__PURE__ */ (() => (async () => {})().constructor as PromiseConstructor)();

/** False for any other thenable, such as a query builder, which starts its work when `then` is called. */
export function isPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise || value instanceof NativePromise;
}

/** Makes a promise of a thenable, whose `then` is called in the current context. */
export function adopt<T>(thenable: PromiseLike<T>): Promise<T> {
  return thenable instanceof Promise ? Promise.resolve(thenable) : NativePromise.resolve(thenable);
}
