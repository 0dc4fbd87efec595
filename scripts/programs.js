import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The programs that tests and examples use: the names to look for, and the Debian package. */
const PROGRAMS = {
  chromium: { names: ['chromium', 'chromium-browser', 'google-chrome'], debian: 'chromium', override: 'CHROMIUM' },
  'redis-server': { names: ['redis-server'], debian: 'redis-server' },
  postgres: { names: ['postgres'], debian: 'postgresql' },
  pgbouncer: { names: ['pgbouncer'], debian: 'pgbouncer' },
  nginx: { names: ['nginx'], debian: 'nginx-light' },
  tmux: { names: ['tmux'], debian: 'tmux' },
};

export const ALL_PROGRAMS = Object.keys(PROGRAMS);

/** Debian keeps each version of the server in a folder of its own, off the PATH. The newest comes first. */
function postgresFolders() {
  const root = '/usr/lib/postgresql';
  const versions = existsSync(root) ? readdirSync(root) : [];
  return versions.sort((a, b) => b - a).map((version) => join(root, version, 'bin'));
}

function onPath(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', ...postgresFolders()];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export function findProgram(program) {
  const { names, override } = PROGRAMS[program];
  return (override && process.env[override]) || names.map(onPath).find(Boolean);
}

/** Installs the missing ones where that needs no password, and returns those that are still missing. */
export function ensurePrograms(programs) {
  const missing = () => programs.filter((program) => !findProgram(program));
  const packages = missing().map((program) => PROGRAMS[program].debian);
  if (packages.length === 0) return [];
  const asRoot = process.getuid?.() === 0 ? [] : ['sudo', '-n'];
  const aptGet = (...args) => {
    const [command, ...rest] = [...asRoot, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', ...args];
    return spawnSync(command, rest, { stdio: ['ignore', 'ignore', 2] }).status === 0;
  };
  if (onPath('apt-get')) {
    console.error(`Installing the Debian packages ${packages.join(', ')}…`);
    aptGet('update');
    if (aptGet('install', '-y', '--no-install-recommends', ...packages))
      console.error(`Installed ${packages.join(', ')}.`);
  }
  for (const program of missing()) console.error(`${program} is missing and could not be installed.`);
  return missing();
}
