import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './basics.js';

export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Each entry point that is a module, with the path of its types. */
export const entryPoints = Object.entries(manifest.exports)
  .filter(([path]) => !/\.js(on)?$/.test(path))
  .map(([path, { types }]) => ({ name: `scopebus${path.slice(1)}`, types: join(root, types) }));

const paths = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)];

export const pages = new Map(
  paths.filter((path) => path.endsWith('.md')).map((path) => [path, readFileSync(join(root, path), 'utf8')]),
);

/** Every fenced block. A `text` block that follows another is that one's `output`. */
export const samples = [...pages].flatMap(([page, text]) =>
  [...text.matchAll(/^```(\w*)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?/gms)].map(
    ([, language, code, output], index) => ({
      page,
      name: `${page.replace(/^docs\/|\.md$/g, '')}-${index + 1}`,
      language,
      code,
      output,
    }),
  ),
);

export const samplesIn = (...languages) => samples.filter(({ language }) => languages.includes(language));
