import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectGreetings } from '../../support/greetings.js';
import { freePort } from '../../support/net.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

test.for(['--turbopack', '--webpack'])(
  'built with %s, middleware and routes log on both runtimes',
  { timeout: 300_000 },
  async (bundler) => {
    // With webpack, this Next.js cannot build an edge route, even one that imports nothing.
    const paths = bundler === '--webpack' ? ['/nodejs'] : ['/edge', '/nodejs'];
    if (bundler === '--webpack') rmSync(join(app.cwd, 'app/edge'), { recursive: true });
    const { code, stdout, stderr } = await app.run('next', ['build', bundler]);
    expect(code, stdout + stderr).toBe(0);
    expect(stdout + stderr).not.toMatch(/scopebus|Node\.js API/);
    for (const path of paths) {
      const port = await freePort();
      const server = app.start('next', ['start', '-H', '127.0.0.1', '-p', String(port)]);
      await expectGreetings(port, server, path);
      await server.printed(/"msg":"Checked a request","scope":"middleware"/);
    }
  },
);
