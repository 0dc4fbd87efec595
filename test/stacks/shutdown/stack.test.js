import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { start } from '../../support/child.js';
import { expectShutdown } from '../../support/shutdown.js';

test.for(['express', 'fastify', 'hono'])(
  'on %s, SIGTERM lets a watched job finish, and the process exits',
  async (name) => {
    const file = fileURLToPath(new URL(`${name}.js`, import.meta.url));
    expect(await expectShutdown(start(process.execPath, [file], { env: { PORT: '0', NO_COLOR: '1' } }))).toBe(0);
  },
);
