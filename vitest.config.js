import { defineConfig } from 'vitest/config';

export default defineConfig({
  // Node 20 cannot parse `using`.
  oxc: { target: 'es2022', include: /test\/ambient\/.*\.js$|\.ts$/, exclude: [] },
  test: {
    // The apps in test/stacks take minutes to install, so they run in CI or when they are named.
    include: ['test/!(stacks)/**/*.test.js', ...(process.env.SCOPEBUS_STACKS ? ['test/stacks/*/stack.test.js'] : [])],
    setupFiles: ['test/support/setup.js'],
    // Tests import the built package, and Node loads it as it would for a user.
    server: { deps: { external: [/\/(dist|build)\//] } },
    testTimeout: 60_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 20_000, interval: 20 }, requireAssertions: true },
    // Most tests wait for sockets and processes, so this suits two cores as well.
    maxWorkers: 3,
    maxConcurrency: 20,
  },
});
