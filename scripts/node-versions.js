import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './lib.js';

/** The path of a Node binary of this major version, from the npm registry if need be. Undefined if there is none to be had. */
export function nodeBinary(major) {
  if (process.versions.node.startsWith(`${major}.`)) return process.execPath;
  const name = `node-${process.platform}-${process.arch}`;
  const prefix = join(root, '.cache', `node-${major}`);
  const binary = join(prefix, 'node_modules', name, 'bin', 'node');
  if (!existsSync(binary)) {
    console.error(`Installing Node ${major}…`);
    const flags = ['--no-save', '--no-audit', '--no-fund', '--ignore-scripts', '--loglevel=error'];
    spawnSync('npm', ['install', '--prefix', prefix, ...flags, `${name}@${major}`], { stdio: ['ignore', 2, 2] });
  }
  return existsSync(binary) ? binary : undefined;
}
