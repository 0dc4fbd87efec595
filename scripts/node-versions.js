import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './lib.js';

const PACKAGE = `node-${process.platform}-${process.arch}`;

/** The ways to get Node, best first. The npm package is a third party's copy, and serves machines without micromamba. */
function installers(major) {
  const conda = join(root, '.cache', `node-${major}-conda`);
  const npm = join(root, '.cache', `node-${major}`);
  const condaFlags = ['--yes', '--quiet', '--override-channels', '--channel', 'conda-forge'];
  const npmFlags = ['--no-save', '--no-audit', '--no-fund', '--ignore-scripts', '--loglevel=error'];
  return [
    {
      binary: join(conda, 'bin', 'node'),
      command: ['micromamba', 'create', '--prefix', conda, ...condaFlags, `nodejs=${major}`],
    },
    {
      binary: join(npm, 'node_modules', PACKAGE, 'bin', 'node'),
      command: ['npm', 'install', '--prefix', npm, ...npmFlags, `${PACKAGE}@${major}`],
    },
  ];
}

/** The path of a Node binary of this major version, which is installed if need be. Undefined if there is none to be had. */
export function nodeBinary(major) {
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const ways = installers(major);
  const present = ways.find(({ binary }) => existsSync(binary));
  if (present) return present.binary;
  console.error(`Installing Node ${major}…`);
  for (const { binary, command } of ways) {
    spawnSync(command[0], command.slice(1), { stdio: ['ignore', 2, 2] });
    if (existsSync(binary)) return binary;
  }
  return undefined;
}
