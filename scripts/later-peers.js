import { cpSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { root, run } from './lib.js';

/** Majors that the peer ranges admit, but that need Node 22 and so cannot be the ones we develop on. */
const LATER_PEERS = [
  '@opentelemetry/api@1.10.0',
  '@opentelemetry/instrumentation-http@0.302.0',
  '@opentelemetry/instrumentation-pino@0.70.0',
  '@opentelemetry/sdk-node@0.302.0',
  'hono@5.0.3',
  'vitest@5.1.2',
];
const TESTS = ['test/sinks/otel', 'test/adapters/testing', 'test/adapters/http', 'test/docs'];

/** Runs the tests that touch those peers, in a copy of the built project. */
export function testLaterPeers(node) {
  const cwd = join(root, '.cache', 'later-peers');
  if (existsSync(cwd)) rmSync(cwd, { recursive: true });
  for (const name of readdirSync(root)) {
    if (!name.startsWith('.') && name !== 'node_modules')
      cpSync(join(root, name), join(cwd, name), { recursive: true });
  }
  const env = { ...process.env, PATH: dirname(node) + delimiter + process.env.PATH };
  // Forced, because other development tools still ask for the earlier majors.
  const flags = ['--no-save', '--force', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
  run('npm', ['install', '--prefix', cwd, '--include=dev', ...flags, ...LATER_PEERS], { cwd, env });
  run(node, ['node_modules/vitest/vitest.mjs', 'run', ...TESTS], { cwd, env, stdio: 'inherit' });
}
