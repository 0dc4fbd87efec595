import type { Message } from '../../core/types/message.js';

export interface TestContext {
  /** What the test has pushed so far, at all levels. */
  readonly messages: Message[];
}

/** Ends the test, and fails it if it is given an error. */
export type Done = (error?: unknown) => void;

/** A body takes its row of a table, if it has one, then the context, then `done` if it wants it. */
export type DeclareTest<Row extends readonly unknown[] = []> = (
  name: string | number | { readonly name: string },
  body: (...args: [...Row, context: TestContext, done: Done]) => unknown,
  timeout?: number,
) => void;

export interface DeclareEach {
  // biome-ignore lint/suspicious/noExplicitAny: the columns of a template have no types, as in Jest.
  (headings: TemplateStringsArray, ...cells: unknown[]): DeclareTest<[row: any]>;
  <Row extends readonly [unknown, ...unknown[]]>(table: readonly Row[]): DeclareTest<Row>;
  <Cell>(table: readonly (readonly Cell[])[]): DeclareTest<Cell[]>;
  <Row>(table: readonly Row[]): DeclareTest<[row: Row]>;
}

export interface TestWithEach extends DeclareTest {
  readonly each: DeclareEach;
}

export interface TestVariant extends TestWithEach {
  readonly failing: TestWithEach;
}

export interface SelectableTest extends TestVariant {
  readonly only: TestVariant;
  readonly skip: TestVariant;
}

export interface JestTest extends SelectableTest {
  readonly concurrent: SelectableTest;
  todo(name: string): void;
}
