import type { ChildProcess } from 'node:child_process';
import type { Readable } from 'node:stream';
import { check, checkKeys, checkOptional } from '../../core/base/checks.js';
import { bind } from '../../core/context/bind.js';
import { currentFrame } from '../../core/context/store.js';
import { showActivity } from '../../core/message/activity.js';
import { push } from '../../core/message/push.js';
import { checkLevel, type Level } from '../../core/types/levels.js';
import { OutputLines } from './output-lines.js';

export interface CaptureOutputOptions {
  /** `info` by default, for stderr too. */
  level?: Level;
  /** Keeps the lines and the activity from the watchers of a live run. `true` by default. */
  internal?: boolean;
}

/**
 * Makes a message of each line that a child process prints, and the activity of a line that it redraws.
 * Resolves when the output has ended, whatever the exit code.
 *
 * @example
 * await captureOutput(spawn('git', ['clone', '--progress', url]));
 */
export function captureOutput(child: ChildProcess, options: CaptureOutputOptions = {}): Promise<void> {
  const where = 'captureOutput';
  check(where, typeof child?.on === 'function' && 'pid' in child, 'child', 'a process from spawn()', child);
  checkKeys(where, options, ['level', 'internal']);
  const { level = 'info', internal = true } = options;
  checkLevel(where, level);
  checkOptional(where, 'internal', internal, 'boolean');
  if (child.pid === undefined) return failedStart(child);
  const streams = [child.stdout, child.stderr].filter((stream) => !!stream);
  if (streams.length === 0)
    throw new TypeError(`${where}: the child has no output to read; spawn it with stdio 'pipe'`);

  const frame = currentFrame();
  const { scope } = frame;
  const onLine = (text: string): void => push(frame, scope, { input: { text, level, internal } });
  const all = streams.map(() => new OutputLines(onLine));
  let shown: string | undefined;

  function showRedrawn(latest: OutputLines): void {
    const text = latest.redrawn ?? all.find(({ redrawn }) => redrawn !== undefined)?.redrawn;
    if (scope && text !== shown) showActivity(scope, text ?? scope.activity, internal);
    shown = text;
  }
  return Promise.all(streams.map((stream, index) => read(stream, all[index] as OutputLines, showRedrawn))).then(
    () => {},
  );
}

/** It leaves the stream's encoding alone, since the app may be reading it too. */
function read(stream: Readable, lines: OutputLines, changed: (lines: OutputLines) => void): Promise<void> {
  if (stream.readableEnded || stream.destroyed) return Promise.resolve();
  const decoder = new TextDecoder();
  const onData = (chunk: Uint8Array | string): void => {
    lines.add(typeof chunk === 'string' ? chunk : decoder.decode(chunk, { stream: true }));
    changed(lines);
  };
  return new Promise((resolve) => {
    const onClose = (): void => {
      lines.add(decoder.decode());
      lines.endLine();
      changed(lines);
      resolve();
    };
    stream.on('data', bind(onData)).once('close', bind(onClose));
  });
}

/** With no other listener the error would have ended the process, so then it goes to the caller. */
function failedStart(child: ChildProcess): Promise<void> {
  if (child.exitCode !== null) return Promise.resolve();
  return new Promise((resolve, reject) => {
    const onError = (error: Error): void => {
      const alone = child.listenerCount('error') === 1;
      child.off('error', onError);
      if (alone) reject(error);
      else resolve();
    };
    child.prependListener('error', onError);
  });
}
