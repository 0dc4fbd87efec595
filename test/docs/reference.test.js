import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { createLiveRuns } from 'scopebus/live';
import { expect, test } from 'vitest';
import { CLOSE } from '../../src/protocol/wire.ts';
import { root } from '../support/basics.js';
import { entryPoints, pages } from '../support/docs.js';

const codeWords = (text) => [...text.matchAll(/`([^`]+)`/g)].map(([, word]) => word);
const rowsOf = (text) => [...text.matchAll(/^\| (.*) \|$/gm)].map(([, row]) => row.split('|'));
const sectionOf = (page, heading) => pages.get(page).split(`\n## ${heading}\n`)[1].split('\n## ')[0];

function exportsOf(declarations) {
  const listed = [...declarations.matchAll(/^export (?:type )?\{(.*?)\}/gms)].flatMap(([, names]) => names.split(','));
  const declared = [...declarations.matchAll(/^export (?:declare )?(?:function|const|class|interface|type) (\w+)/gm)];
  const names = [...listed.map((name) => name.trim().split(' ').at(-1)), ...declared.map(([, name]) => name)];
  return [...new Set(names.filter(Boolean))].sort();
}

test.for(entryPoints)('the docs list exactly the values and types of $name', ({ name, types }) => {
  const rows = rowsOf(pages.get('docs/reference/api.md')).filter(([entry]) => codeWords(entry)[0] === name);
  const documented = rows.flatMap(([, values, typeNames]) => codeWords(values + typeNames));
  expect(documented.sort()).toEqual(exportsOf(readFileSync(types, 'utf8')));
});

test('the docs list every limit, problem and reason for closing', () => {
  const firstColumn = (text) => rowsOf(text).flatMap(([cell]) => codeWords(cell));
  const limits = firstColumn(sectionOf('docs/guides/live-runs.md', 'Limits'));
  expect(() => createLiveRuns({ limits: { unknown: 1 } })).toThrow(new RegExp(`are ${limits.join(', ')}$`));

  const [, codes] = readFileSync(join(root, 'dist/types/src/core/types/problem.d.ts'), 'utf8').match(
    /type ProblemCode = (.*);/,
  );
  expect(firstColumn(sectionOf('docs/guides/sinks.md', 'Problems')).sort()).toEqual(codes.match(/[\w-]+/g).sort());

  const closing = rowsOf(sectionOf('docs/reference/protocol.md', 'Closing'));
  const reasons = closing.flatMap(([code, text]) => codeWords(text).map((reason) => [reason, Number(code)]));
  expect(Object.fromEntries(reasons)).toEqual(CLOSE);
});

test('every link leads to a file and a heading, and the index leads to every page', () => {
  const anchorsOf = (text) =>
    [...text.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  for (const [page, text] of pages) {
    for (const [link, file, anchor] of text.matchAll(/\]\((?!https:)([\w./-]*)(?:#([\w-]+))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      expect(existsSync(join(root, target)), `${page}: ${link}`).toBe(true);
      if (anchor) expect(anchorsOf(pages.get(target)), `${page}: ${link}`).toContain(anchor);
    }
    if (!page.endsWith('README.md')) expect(pages.get('docs/README.md')).toContain(`](${relative('docs', page)})`);
  }
});

test('every source file that the docs name exists', () => {
  const named = [...pages.values()].flatMap((text) => text.match(/(?<=`)(?:src|sinks)\/[\w./-]+(?=`)/g) ?? []);
  expect(named.filter((path) => !existsSync(join(root, path)))).toEqual([]);
});
