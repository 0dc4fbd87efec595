// Installed copies share these shapes, as they do those in contract.ts.
import type { Json } from './message.js';

/**
 * Puts together what message/walk.ts lets through, and knows none of the rules for hiding or cutting.
 * `Part` is its handle on an object or an array that is not finished yet.
 */
export interface Builder<Part = unknown> {
  /** How much it has written. Setting it back discards what came since. */
  length: number;
  /** Some key may have come twice, or in another order than an object keeps. */
  irregular: boolean;
  open(isArray: boolean): Part;
  /** Comes before a field's value is read, and `set` after. `undefined` leaves the field out. */
  key(name: string): void;
  set(object: Part, name: string, value: Json | undefined): void;
  /** The same two for an array. */
  item(): void;
  add(array: Part, value: Json): void;
  /** What it returns stands for the finished part, as a value for `set` or `add`. */
  close(part: Part, isArray: boolean): Json;
}

/** A builder that writes JSON, and stands for each finished part itself. */
export interface JsonWriter extends Builder {
  text(start: number): string;
}

export interface Encoder {
  /** A writer that is not in use. A getter may push while another is. */
  spare: JsonWriter | undefined;
  create(): JsonWriter;
}
