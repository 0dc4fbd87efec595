import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { lstat, readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { CurrentScope, defineMessage, runScope } from 'scopebus';

// The job. It says what is happening, and knows nothing of logs, sockets or tests.

const HASHERS = 4;

export const Duplicate = defineMessage({
  code: 'duplicate',
  level: 'warn',
  text: ({ paths }: { paths: string[]; bytes: number }) =>
    `${paths[0]} is the same as ${paths[1]}${paths.length > 2 ? ` and ${paths.length - 2} more` : ''}`,
});

export const Unreadable = defineMessage({
  code: 'unreadable',
  level: 'warn',
  text: ({ path, reason }: { path: string; reason: string }) => `Cannot read ${path} (${reason})`,
});

export const Empty = defineMessage({
  code: 'empty',
  level: 'warn',
  text: ({ path }: { path: string }) => `${path} is empty`,
});

export interface DuplicateSet {
  paths: string[];
  bytes: number;
}

/** Finds the files below a folder that have the same content. Paths are relative to it; links and empty files are left out. */
export async function findDuplicates(folder: string): Promise<DuplicateSet[]> {
  CurrentScope.progress(0, 10);
  const paths = await runScope({ name: 'List files', weight: 1 }, () => walk(folder));
  const candidates = await runScope({ name: 'Group by size', weight: 2 }, () => groupBySize(folder, paths));
  const sets = await runScope({ name: 'Compare contents', weight: 7 }, () => compare(folder, candidates));
  const wasted = summarize(sets).wastedBytes;
  CurrentScope.info(`Found ${sets.length} sets of duplicates, which waste ${(wasted / 1e6).toFixed(1)} MB`, {
    sets: sets.length,
    wasted,
  });
  return sets;
}

/** What the page shows as the job's result. */
export function summarize(sets: DuplicateSet[]): { sets: number; files: number; wastedBytes: number } {
  const wastedBytes = sets.reduce((sum, { paths, bytes }) => sum + (paths.length - 1) * bytes, 0);
  return { sets: sets.length, files: countFiles(sets), wastedBytes };
}

async function walk(folder: string): Promise<string[]> {
  const paths: string[] = [];
  const folders = [''];
  for (const parent of folders) {
    CurrentScope.setActivity(`Listing ${parent || basename(folder)}`);
    const list = () => readdir(join(folder, parent), { withFileTypes: true });
    // One bad folder is a warning, but without the top one there is no job.
    for (const entry of (await (parent === '' ? list() : tryToRead(parent, list))) ?? []) {
      if (entry.isDirectory()) folders.push(join(parent, entry.name));
      if (!entry.isFile()) continue;
      paths.push(join(parent, entry.name));
      CurrentScope.count('files');
    }
    CurrentScope.progress(paths.length);
  }
  CurrentScope.info(`Listed ${paths.length} files in ${folders.length} folders`);
  return paths.sort();
}

async function groupBySize(folder: string, paths: string[]): Promise<DuplicateSet[]> {
  const bySize = new Map<number, string[]>();
  CurrentScope.setActivity('Looking for files of the same size');
  for (const path of CurrentScope.track(paths)) {
    const stats = await tryToRead(path, () => lstat(join(folder, path)));
    if (stats?.size) addTo(bySize, stats.size, path);
    else if (stats) CurrentScope.pushMessage(Empty({ path }));
  }
  const groups = [...bySize].filter(([, group]) => group.length > 1).map(([bytes, group]) => ({ paths: group, bytes }));
  CurrentScope.info(`${countFiles(groups)} files share their size with another`);
  return groups;
}

/** Each hasher is a step whose weight is its number of files, so together they fill the parent's bar. */
async function compare(folder: string, groups: DuplicateSet[]): Promise<DuplicateSet[]> {
  CurrentScope.progress(0, countFiles(groups));
  const hashers = Array.from({ length: HASHERS }, (_, hasher) => {
    const share = groups.filter((_, index) => index % HASHERS === hasher);
    return runScope({ name: `Hasher ${hasher + 1}`, weight: countFiles(share) }, () => hashGroups(folder, share));
  });
  // All are waited for, so that a cancel finds each of them ended.
  await Promise.allSettled(hashers);
  return (await Promise.all(hashers)).flat();
}

async function hashGroups(folder: string, groups: DuplicateSet[]): Promise<DuplicateSet[]> {
  const sets: DuplicateSet[] = [];
  const total = countFiles(groups);
  let done = 0;
  for (const { paths, bytes } of groups) {
    const byHash = new Map<string, string[]>();
    for (const path of paths) {
      CurrentScope.setActivity(`Reading ${path}`);
      const hash = await tryToRead(path, () => hashFile(join(folder, path)));
      if (hash) {
        addTo(byHash, hash, path);
        CurrentScope.count('compared');
        CurrentScope.debug(`Hashed ${path}`, { hash, bytes });
      }
      CurrentScope.progress(++done, total);
    }
    for (const same of byHash.values()) {
      if (same.length === 1) continue;
      sets.push({ paths: same, bytes });
      CurrentScope.count('copies', same.length - 1);
      CurrentScope.pushMessage(Duplicate({ paths: same, bytes }));
    }
  }
  return sets;
}

async function hashFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path, { signal: CurrentScope.signal })) hash.update(chunk);
  return hash.digest('hex');
}

async function tryToRead<T>(path: string, read: () => Promise<T>): Promise<T | undefined> {
  try {
    CurrentScope.signal.throwIfAborted();
    return await read();
  } catch (error) {
    CurrentScope.signal.throwIfAborted();
    CurrentScope.pushMessage(Unreadable({ path, reason: (error as NodeJS.ErrnoException).code ?? 'unknown' }));
    return undefined;
  }
}

function addTo<Key>(groups: Map<Key, string[]>, key: Key, path: string): void {
  if (!groups.get(key)?.push(path)) groups.set(key, [path]);
}

function countFiles(groups: DuplicateSet[]): number {
  return groups.reduce((sum, { paths }) => sum + paths.length, 0);
}
