import { expect, test } from 'vitest';
import { expectGreetings } from '../../support/greetings.js';
import { freePort } from '../../support/net.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

test.for(['--turbopack', '--webpack'])(
  'built with %s, middleware and routes log on both runtimes',
  { timeout: 300_000 },
  async (bundler) => {
    const { code, stdout, stderr } = await app.run('next', ['build', bundler]);
    expect(code, stdout + stderr).toBe(0);
    expect(stdout + stderr).not.toMatch(/scopebus|Node\.js API/);
    for (const path of ['/edge', '/nodejs']) {
      const port = await freePort();
      const server = app.start('next', ['start', '-H', '127.0.0.1', '-p', String(port)]);
      await expectGreetings(port, server, path);
      await server.printed(/"msg":"Checked a request","scope":"middleware"/);
    }
  },
);
