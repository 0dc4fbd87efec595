import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectGreetings } from '../../support/greetings.js';
import { freePort } from '../../support/net.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

test.for([
  ['2024-10-01', 'nodejs_als'],
  ['2026-01-01', 'nodejs_compat'],
])('with the date %s and the flag %s, each request logs in its own scope', async ([date, flag]) => {
  // The conditions that Wrangler builds with.
  const options = ['--bundle', '--format=esm', '--conditions=workerd,worker,browser', '--external:node:async_hooks'];
  expect(await app.run('esbuild', ['worker.js', '--outfile=out.js', ...options])).toMatchObject({ code: 0 });
  const port = await freePort();
  writeFileSync(
    join(app.cwd, 'config.capnp'),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [(name = "main", worker = (
        modules = [(name = "worker", esModule = embed "out.js")],
        compatibilityDate = "${date}",
        compatibilityFlags = ["${flag}"],
      ))],
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")],
    );`,
  );
  await expectGreetings(port, app.start('workerd', ['serve', 'config.capnp']));
});
