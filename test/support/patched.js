import { join } from 'node:path';
import { expect } from 'vitest';
import { root } from './basics.js';
import { start } from './child.js';

export const ORDERS = ['before', 'after'];

const USERS = ['ann', 'bob', 'cy'];
const LINE = { msg: 'Saved', scope: 'save', order: { ids: [1], password: '[redacted]' }, handle: { id: 7 } };

/** Runs patched-app.cjs with the packages of `cwd`. The code in `patch` runs before or after scopebus is loaded. */
export async function expectUsualResults(patch, order, cwd = root) {
  const args = [join(root, 'test/support/patched-app.cjs'), patch, order];
  const { code, stdout, stderr } = await start(process.execPath, args, { cwd, env: { SCOPEBUS_DEBUG: '1' } }).ended;
  expect([code, stderr]).toEqual([0, '']);
  expect(JSON.parse(stdout)).toEqual({
    messages: USERS.map((user) => [`${user} starts`, `${user} ends`]),
    queries: USERS,
    callbacks: USERS,
    cachedQueries: USERS,
    reloads: USERS.map((user) => [user, user]),
    flushes: USERS.map((user) => [user, user]),
    misuse: ['TypeError', 'sync failed later'],
    misspelt: expect.stringContaining('unknown option "snks"'),
    file: [LINE, { msg: 'Failed', error: 'Broken' }],
    pino: [LINE, { msg: 'Failed', error: 'Broken' }],
    live: { status: 'failed', texts: expect.arrayContaining(['Saved']) },
  });
}
