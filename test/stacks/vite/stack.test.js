import { expect, test } from 'vitest';
import { needs } from '../../support/basics.js';
import { openPage } from '../../support/browser.js';
import { freePort } from '../../support/net.js';
import { installedApp } from '../../support/stack.js';

const app = installedApp(import.meta.url);

test.runIf(needs('chromium')).for(['preview', 'dev'])(
  'a library that uses the core works under vite %s',
  async (mode) => {
    const { code, stdout, stderr } = await app.run('vite', ['build']);
    expect([code, stderr, /externalized/.test(stdout)]).toEqual([0, '', false]);
    const port = await freePort();
    await app.start('vite', [mode, '--host', '127.0.0.1', '--port', String(port)]).printed(/Local/);
    const { page, errors, textOf } = await openPage('about:blank');
    const lines = [];
    page.on('console', (message) => message.text().startsWith('{') && lines.push(JSON.parse(message.text())));
    await page.goto(`http://127.0.0.1:${port}/`);
    expect(JSON.parse(await textOf('output:not(:empty)'))).toEqual({
      unheard: 6,
      language: ['fr', 'en'],
      security: [true, false],
      item: ['mine', null, 4, false],
      failure: 'Broken',
      collected: ['Pricing'],
    });
    expect(lines.map(({ msg, scope }) => [msg, scope])).toEqual([
      ['Pricing', 'Price the cart'],
      ['Priced', undefined],
    ]);
    expect(errors).toEqual([]);
  },
);
