import { expect, test } from 'vitest';
import { MemoryIndex } from '../../../../sinks/live/store/memory-index.ts';
import { range } from '../../../support/basics.js';

test('a list by tag or status visits only its own runs, however many others there are', () => {
  const index = new MemoryIndex();
  const idOf = (n) => `${n}`.padStart(4, '0');
  for (const n of range(4000)) {
    const record = { status: 'pending', tags: [`user:${n % 2000}`, 'org'] };
    index.update(idOf(n), undefined, record);
    if (n > 1) index.update(idOf(n), record, { ...record, status: n === 7 ? 'running' : 'succeeded' });
  }
  index.update(idOf(0), { status: 'pending', tags: ['user:0', 'org'] }, undefined);
  const visits = (query) => [...index.candidates({ tags: [], ...query })].map(Number);
  expect([
    visits({ tags: ['org', 'user:5'] }),
    visits({ tags: ['user:0'] }),
    visits({ tags: ['org'], statuses: ['pending', 'running', 'running'] }),
    visits({ after: idOf(3) }),
    visits({ tags: ['running'] }),
  ]).toEqual([[2005, 5], [2000], [7, 1], [2, 1], []]);
});
