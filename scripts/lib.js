import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Runs a command in the project's folder and exits if it fails. Its output goes to stderr, which keeps stdout for the example. */
export function run(command, args, options = {}) {
  const shell = process.platform === 'win32' && command === 'npm';
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], shell, ...options });
  if (error) console.error(`${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/** Calls `make` unless `output` exists and was made from inputs with the same content. */
export async function whenStale(output, inputs, make) {
  const hash = createHash('sha256');
  for (const input of inputs.map((name) => join(root, name))) {
    const files = statSync(input).isFile()
      ? [input]
      : readdirSync(input, { recursive: true }).map((name) => join(input, name));
    for (const file of files.sort())
      if (statSync(file).isFile()) hash.update(relative(root, file)).update(readFileSync(file));
  }
  const digest = hash.digest('hex');
  const stamp = join(root, '.cache', `${output}.stamp`);
  if (existsSync(join(root, output)) && existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  await make();
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, digest);
}

export function install() {
  return whenStale('node_modules', ['package-lock.json'], () => {
    console.error('Installing dependencies…');
    // No dependency needs its install script, and ours would build too early.
    const flags = ['--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];
    // Inside `npm pack --dry-run`, npm would pass that flag on.
    run('npm', ['ci', ...flags, '--no-dry-run']);
  });
}
