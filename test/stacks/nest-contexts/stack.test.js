import { expect, test } from 'vitest';
import { freePort } from '../../support/net.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

test.for(['sink', 'no-sink'])('with %s, a failure is logged once in each context', async (mode) => {
  // Apollo reports to its vendor if it finds a key.
  const env = { RPC_PORT: String(await freePort()), APOLLO_KEY: undefined };
  const { code, stdout, stderr } = await app.run('node', ['app.js', mode], { env });
  expect(code, stderr).toBe(0);
  const lines = `${stdout}\n${stderr}`.split('\n');
  const counts = {};
  const once = {};
  for (const context of ['http', 'graphql', 'rpc', 'ws'])
    for (const way of ['bare', 'step', 'collected', 'scoped']) {
      const error = `broke:${context}:${way}`;
      counts[error] = lines.filter((line) => line.includes(error)).length;
      once[error] = 1;
    }
  expect(counts).toEqual(once);
});
