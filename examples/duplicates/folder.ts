import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The folder named on the command line, or else the project's node_modules. */
export function chooseFolder(argument: string | undefined): string {
  if (argument === undefined) return fileURLToPath(new URL('../../node_modules', import.meta.url));
  // npm runs scripts in the project's folder, and says in INIT_CWD where the user was.
  const folder = resolve(process.env.INIT_CWD ?? '.', argument);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`${folder} is not a folder`);
  return folder;
}
