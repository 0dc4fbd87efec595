import type { Message } from '../../src/core/for-sinks.js';

/** Where the logger's messages go once no hold keeps them. */
export interface Output {
  readonly dropped: number;
  write(message: Message): void;
  flush(): Promise<void> | undefined;
  close(): void;
}

/** A Node stream, or anything else with a `write`, such as `pino.destination()`. */
export interface LineStream {
  write(lines: string): unknown;
}

/** What the logger needs from its runtime. */
export interface Host {
  /** Throws if this runtime has no such destination. */
  open(destination: string | URL | LineStream | undefined): Output;
  /** Sees to it that what is unwritten goes out when the process ends. */
  hookExit(): void;
}
