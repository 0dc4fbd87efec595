import type { Level } from './levels.js';

export type Json = string | number | boolean | null | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

/** An error as plain JSON: its name, message and stack, then its cause and own properties. */
export type ErrorInfo = JsonObject & { name: string; message: string };

/** What code passes to `pushMessage`. */
export interface MessageInput {
  text: string;
  level?: Level;
  code?: string;
  data?: unknown;
  error?: unknown;
  /** Keeps the message from the watchers of a live run. */
  internal?: boolean;
}

export interface MessageListOptions<Entry = unknown> {
  /** For entries that name no level. */
  level?: Level | undefined;
  /** Converts an entry of a shape that the list does not understand. */
  toMessage?: ((entry: Entry) => string | MessageInput | Error) | undefined;
}

export type Pushable = string | MessageInput | Error | (() => string | MessageInput);

/** What a sink receives. All sinks get the same object, so none may change it. */
export interface Message {
  readonly level: Level;
  readonly text: string;
  readonly code: string | undefined;
  readonly data: Json | undefined;
  readonly error: ErrorInfo | undefined;
  /** Push time, in milliseconds since 1970. */
  readonly time: number;
  /** Rises with every message in this thread. */
  readonly sequence: number;
  /** Undefined for a push outside every scope. */
  readonly scope: { readonly id: string; readonly name: string; readonly parentId: string | undefined } | undefined;
  readonly attributes: Readonly<JsonObject> | undefined;
  readonly traceId: string | undefined;
  readonly spanId: string | undefined;
  readonly traceFlags: number | undefined;
  readonly internal: boolean;
  /** The scope had already ended. */
  readonly late: boolean;
  /** The logger that it was captured from, if it was. */
  readonly source?: 'console' | 'pino' | 'winston';
  /** That logger has written it too, so a sink that prints should skip it. */
  readonly printed?: boolean;
}
