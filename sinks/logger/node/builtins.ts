// Importing one of Node's modules loads all its lazy parts too, which would double the logger's load time.
const fs = process.getBuiltinModule('node:fs');

export const { closeSync, constants, fstatSync, openSync, readdirSync, statSync, writeFileSync, writeSync } = fs;
export const { resolve } = process.getBuiltinModule('node:path');
export const { fileURLToPath } = process.getBuiltinModule('node:url');
export const { isMainThread } = process.getBuiltinModule('node:worker_threads');

export function isFileStream(stream: object): stream is import('node:fs').WriteStream {
  return stream instanceof fs.WriteStream;
}
