import { createRequire } from 'node:module';

/** Loads an optional peer when it is first needed, or says what to install. */
export function loadPeer<T>(user: string, name: string): T {
  const require = createRequire(import.meta.url);
  try {
    require.resolve(name);
  } catch (cause) {
    throw new Error(`${user} needs the package ${name}. Install it with: npm install ${name}`, { cause });
  }
  return require(name) as T;
}
