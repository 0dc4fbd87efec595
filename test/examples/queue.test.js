import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { needs } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { start } from '../support/child.js';

describe.runIf(needs('chromium', 'redis-server'))('the queue example', () => {
  test('fans an upload out into parts, shows those that failed, and outlives a web server', async () => {
    const { child, printed, ended } = start(process.execPath, ['scripts/example.js', 'queue'], { env: { PORT: '0' } });
    try {
      const [, pid, address] = await printed(/server A: .*pid (\d+)[\s\S]*Open (\S+),/);
      const { page } = await openPage(address);
      const textsOf = (selector) => expect.poll(() => page.locator(selector).allTextContents());
      await page.getByRole('button', { name: 'Upload' }).click();
      await textsOf('.figures .amount').toEqual(['100% · 20 of 20 parts · 2 failed']);
      process.kill(Number(pid), 'SIGKILL');
      await expect.poll(() => existsSync(`/proc/${pid}`)).toBe(false);
      await page.reload();
      await textsOf('[part=notice]').toEqual([expect.stringContaining('some of its parts failed')]);
      await textsOf('[part=counter]').toEqual(expect.arrayContaining(['891 imported', '10 skipped']));
      await textsOf('[part=problem] .opener').toEqual([
        '2 errorsRows 851 to 900 failed: The price in row 900 is "free", which is no number',
        expect.stringMatching(/^10 warningsFor example: Row \d+ has no price$/),
      ]);
      await page.locator('[part=problem] .opener').first().click();
      await textsOf('.log .text').toEqual(['Rows 401 to 450 failed', 'Rows 851 to 900 failed']);

      await page.setInputFiles('[type=file]', { name: 'a.csv', mimeType: 'text/csv', buffer: Buffer.from('a,1\r\n') });
      await page.getByRole('button', { name: 'Upload' }).click();
      await textsOf('.figures .amount').toEqual(['100% · 1 of 1 part']);
    } finally {
      // Asked, not killed, so that it stops its own children.
      child.kill('SIGTERM');
      await ended;
    }
  });
});
