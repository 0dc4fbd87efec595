import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll } from 'vitest';
import { root } from './basics.js';
import { start } from './child.js';

const INSTALL_TIMEOUT = 900_000;

const QUIET = {
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  DENO_NO_UPDATE_CHECK: '1',
  WRANGLER_SEND_METRICS: 'false',
  SCARF_ANALYTICS: 'false',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_update_notifier: 'false',
  npm_config_prefer_offline: 'true',
  NO_COLOR: '1',
};

/** What `npm test` and Vitest hand down, and a user's shell would not have. */
const INHERITED = /^(npm_(package|lifecycle|config_local)|VITEST|NODE_ENV$|NODE_PATH$|TEST$|FORCE_COLOR$)/;

const userEnv = {
  ...Object.fromEntries(
    Object.entries(process.env).map(([name, value]) => [name, INHERITED.test(name) ? undefined : value]),
  ),
  ...QUIET,
};

/** Rejects unless the command succeeds. */
export const runAsUser = (cwd, command, ...args) => promisify(execFile)(command, args, { cwd, env: userEnv });

/**
 * Copies the app beside the calling test out of the project, and installs the packed package in it
 * with a plain `npm install`. Without CI, its other packages are kept for the next run.
 */
export function installedApp(testUrl, folder = '.') {
  const source = join(dirname(fileURLToPath(testUrl)), folder);
  const key = createHash('sha256')
    .update(source)
    .update(readFileSync(join(source, 'package.json')));
  const cwd = join(tmpdir(), 'scopebus-stacks', `${basename(source)}-${key.digest('hex').slice(0, 10)}`);
  const env = { ...userEnv, PATH: join(cwd, 'node_modules', '.bin') + delimiter + process.env.PATH };

  beforeAll(async () => {
    if (process.env.CI) rmSync(cwd, { recursive: true, force: true });
    mkdirSync(cwd, { recursive: true });
    for (const name of readdirSync(cwd)) if (name !== 'node_modules') rmSync(join(cwd, name), { recursive: true });
    rmSync(join(cwd, 'node_modules', 'scopebus'), { recursive: true, force: true });
    cpSync(source, cwd, { recursive: true, filter: (path) => !/(stack\.test\.js|node_modules)$/.test(path) });
    const packed = mkdtempSync(join(cwd, '.packed-'));
    await runAsUser(root, 'npm', 'pack', '--ignore-scripts', '--pack-destination', packed);
    await runAsUser(cwd, 'npm', 'install', join(packed, readdirSync(packed)[0]));
    return () => process.env.CI && rmSync(cwd, { recursive: true, force: true });
  }, INSTALL_TIMEOUT);

  const startIn = (command, args = [], options = {}) =>
    start(command, args, { cwd, ...options, env: { ...env, ...options.env } });
  return {
    cwd,
    /** Starts one of the app's programs, which is killed when the test ends. */
    start: startIn,
    /** Resolves to `{ code, signal, stdout, stderr }`. */
    run: (command, args, options) => startIn(command, args, options).ended,
  };
}
