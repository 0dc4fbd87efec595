import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished } from 'vitest';
import { root } from './basics.js';

/** Starts a process that is killed, by its id, when the test ends. */
export function start(command, args, { env, ...options } = {}) {
  const child = spawn(command, args, { cwd: root, env: { ...process.env, ...env }, ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, ...output }));
  onTestFinished(() => void child.kill('SIGKILL'));
  const printed = async (pattern, name = 'stdout') => {
    await expect.poll(() => (output[name].match(pattern) ? output[name] : JSON.stringify(output))).toMatch(pattern);
    return output[name].match(pattern);
  };
  return { child, output, ended, printed };
}

/** Runs module code in a fresh Node, where 'scopebus' is the built package. */
export const startScript = (code, { flags = [], ...options } = {}) =>
  start(process.execPath, [...flags, '--input-type=module', '-e', code], options);

export const runScript = (code, options) => startScript(code, options).ended;

/** The JSON that a script prints. The script has to succeed. */
export async function resultOf(code, options) {
  const { code: status, stdout, stderr } = await runScript(code, options);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}
