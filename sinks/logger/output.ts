import type { Encoder, Message } from '../../src/core/for-sinks.js';
import type { Layout } from './layout.js';

/** Where the logger's messages go once no hold keeps them. */
export interface Output {
  readonly dropped: number;
  /** Keys that it writes itself, besides ours. */
  readonly ownKeys?: readonly string[];
  /** Present if it takes messages whose data this encoder has written. */
  readonly encoder?: Encoder | undefined;
  /** `more`: another line or a flush follows at once. `detail`: it is below the level, and written for a failure. */
  write(message: Message, more?: boolean, detail?: boolean, layout?: Layout): void;
  flush(): Promise<void> | undefined;
  close(): void;
}

/** A Node stream, or anything else with a `write`, such as `pino.destination()`. */
export interface LineStream {
  write(lines: string): unknown;
}

export interface FieldEncoder {
  readonly encoder: Encoder;
  fieldsText(message: Message, layout: Layout | undefined): string;
}

/** What the logger needs from its runtime. */
export interface Host {
  /** Throws if this runtime has no such destination. */
  open(destination: string | URL | LineStream | undefined): Output;
  /** Absent where the runtime has no fast way to bytes. */
  newFieldEncoder?(): FieldEncoder;
  /** Sees to it that what is unwritten goes out when the process ends. */
  hookExit(): void;
  /** How far the heap may grow, in bytes. */
  heapLimit(): number;
}
