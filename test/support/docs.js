import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './basics.js';

export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Each entry point that is a module, with the path of its types. */
export const entryPoints = Object.entries(manifest.exports)
  .filter(([path]) => !/\.js(on)?$/.test(path))
  .map(([path, { import: built }]) => ({
    name: `scopebus${path.slice(1)}`,
    types: join(root, built.types),
    file: join(root, built.default),
  }));

const paths = ['README.md', ...readdirSync(join(root, 'docs'), { recursive: true }).map((name) => `docs/${name}`)];

export const pages = new Map(
  paths.filter((path) => path.endsWith('.md')).map((path) => [path, readFileSync(join(root, path), 'utf8')]),
);

const BLOCK = /^(?:<!-- (test\/stacks\/\S+|examples\/\S+) -->\n)?```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?/gms;

const blocks = [...pages].flatMap(([page, text]) =>
  [...text.matchAll(BLOCK)].map(([, file, language, code, output], index) => ({
    page,
    name: `${page.replace(/^docs\/|\.md$/g, '').replaceAll('/', '-')}-${index + 1}`,
    file,
    language,
    code,
    output,
  })),
);

/** Blocks under a comment that names the `file` of a tested app that they are taken from. */
export const excerpts = blocks.filter(({ file }) => file);

/** The tutorial's files and commands, which only work together. */
export const tutorial = blocks.filter(({ page }) => page === 'docs/tutorial.md');

/** Every other fenced block. A `text` block that follows another is that one's `output`. */
export const samples = blocks.filter((block) => !block.file && !tutorial.includes(block));

export const samplesIn = (...languages) => samples.filter(({ language }) => languages.includes(language));
