import { createRequire } from 'node:module';

export interface JestGlobals {
  test: (...args: unknown[]) => unknown;
  expect: { extend(matchers: object): void; getState(): { currentTestName?: string } };
  afterAll(hook: () => unknown): void;
}

/** Returns nothing outside Jest. */
export function findJest(): JestGlobals | undefined {
  const globals = globalThis as Partial<JestGlobals>;
  if (globals.test && globals.expect?.getState && globals.afterAll) return globals as JestGlobals;
  try {
    // With `injectGlobals: false`. Jest answers this request itself, wherever the package is installed.
    return createRequire(import.meta.url)('@jest/globals') as JestGlobals;
  } catch {
    return undefined;
  }
}
