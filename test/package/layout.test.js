import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/basics.js';

test('no folder of the source has more than 15 files', () => {
  const entries = ['src', 'sinks'].flatMap((name) =>
    readdirSync(join(root, name), { recursive: true, withFileTypes: true }),
  );
  const folders = entries.filter((entry) => entry.isFile()).map(({ parentPath }) => parentPath);
  expect([...new Set(folders)].filter((folder) => folders.filter((other) => other === folder).length > 15)).toEqual([]);
});
