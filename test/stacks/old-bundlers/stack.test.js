import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { needs, parseLines } from '../../support/basics.js';
import { openPage } from '../../support/browser.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

const PRICING = { msg: 'Pricing', scope: 'Price the cart', data: { items: 2, password: '[redacted]' } };
const done = (...collected) => ({ msg: 'Done', data: { price: 6, language: 'fr', failure: 'Broken', collected } });

describe.for([
  'browserify',
  'browserify and uglify-js',
  'webpack 4',
  'rollup',
  'rollup with plugins that ignore exports',
])('the core and the logger, bundled by %s', { timeout: 120_000 }, (bundler) => {
  async function build(target) {
    const file = `${bundler.replaceAll(' ', '-')}.${target}.js`;
    const { code, stderr } = await app.run(process.execPath, ['build.js', bundler, target, file]);
    expect([code, stderr]).toEqual([0, '']);
    return join(app.cwd, file);
  }

  test.runIf(needs('chromium'))('run in a page', async () => {
    const path = await build('browser');
    const { page, errors } = await openPage('about:blank');
    const lines = [];
    page.on('console', (message) => lines.push(JSON.parse(message.text())));
    await page.addScriptTag({ path });
    await expect.poll(() => lines).toMatchObject([PRICING, { msg: 'Priced' }, done('Pricing')]);
    expect(errors).toEqual([]);
  });

  test('run on Node, where the context lasts beyond an await', async () => {
    const { code, stdout, stderr } = await app.run(process.execPath, [await build('node')]);
    expect([code, stderr]).toEqual([0, '']);
    expect(parseLines(stdout)).toMatchObject([
      PRICING,
      { msg: 'Priced', scope: 'Price the cart' },
      done('Pricing', 'Priced'),
    ]);
  });
});
