/** The part of `AsyncLocalStorage` that the core uses. */
export interface Storage<T> {
  getStore(): T | undefined;
  run<Result, Args extends unknown[]>(value: T, fn: (...args: Args) => Result, ...args: Args): Result;
  enterWith(value: T): void;
  /** Its value is gone after an `await`, so code may find no scope although it runs in one. */
  readonly synchronous?: boolean;
}

export interface Timer {
  /** Lets the process end while the timer is pending. */
  unref(): Timer;
}

/** Checks that also hold for values from another realm, such as a `vm` context. */
export interface TypeChecks {
  isNativeError(value: unknown): boolean;
  isAnyArrayBuffer(value: unknown): value is ArrayBufferLike;
  isMap(value: unknown): value is Map<unknown, unknown>;
  isSet(value: unknown): value is Set<unknown>;
  isRegExp(value: unknown): boolean;
  isBoxedPrimitive(value: unknown): boolean;
}

/** What a build has to supply for the core to run. */
export interface Runtime {
  createStorage<T>(): Storage<T>;
  /** A clock for durations, in milliseconds. */
  now(): number;
  setTimeout(fn: () => void, delay: number): Timer;
  setInterval(fn: () => void, delay: number): Timer;
  clearTimer(timer: Timer | undefined): void;
  readonly types: TypeChecks;
  environment(name: string): string | undefined;
  printError(line: string): void;
  /** Returns the undoing. */
  onExit(listener: () => void): () => void;
  allowManyListeners(signal: AbortSignal): void;
  /** How a stack trace may spell the folder of this package's code. */
  ownFolders(): readonly string[];
  /** Loads an optional peer when it is first needed, or says what to install. */
  loadPeer<T>(user: string, name: string): T;
}
