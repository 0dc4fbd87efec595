import type { Stats, WriteStream } from 'node:fs';
import { fstatSync, readdirSync, statSync, writeFileSync } from './builtins.js';
import { waitAtExit } from './exit-hooks.js';

export type FileStream = WriteStream & { fd?: number | null; writableBuffer?: { chunk: unknown }[] };

/** A write handed to a file stream, which passes it to Node's thread pool in its own time. */
export interface FileWrite {
  readonly bytes: Buffer;
  /** The file is at least this long once the write has been made. */
  readonly leastSize: number;
}

export function prepareFileWrite(stream: FileStream, lines: string): FileWrite {
  const bytes = Buffer.from(lines);
  const file = stream.fd ? statOf(stream.fd) : undefined;
  return { bytes, leastSize: (file?.size ?? 0) + bytes.length };
}

/**
 * An exiting process gives a file stream no further turn, so this writes to its file directly.
 * The thread pool works on meanwhile, and has to finish first: a late open would empty the file,
 * and a late write would land out of order, or not at all after a signal.
 */
export function finishFileStream(stream: FileStream, inFlight: FileWrite | undefined, rest: string): void {
  const { fd, path } = stream;
  const queued = stream.writableBuffer?.some(({ chunk }) => chunk === inFlight?.bytes);
  if (!fd && process.getActiveResourcesInfo().includes('FSReqCallback')) waitAtExit(() => isOpen(path));
  if (fd && inFlight && !queued) waitAtExit(() => !isShorter(statOf(fd), inFlight.leastSize));
  writeFileSync(fd ?? path, (queued ? String(inFlight?.bytes) : '') + rest, { flag: 'a' });
}

function isShorter(file: Stats | undefined, size: number): boolean {
  return file?.isFile() === true && file.size < size;
}

/** Whether this process has a descriptor for the file. Where they cannot be listed, whether it exists. */
function isOpen(path: string | Buffer): boolean {
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file) return false;
  try {
    const descriptors = readdirSync('/dev/fd').map((name) => statOf(Number(name)));
    return descriptors.some((open) => open?.ino === file.ino && open.dev === file.dev);
  } catch {
    return true;
  }
}

function statOf(fd: number): Stats | undefined {
  try {
    return fstatSync(fd);
  } catch {
    return undefined;
  }
}
