import { expect, test } from 'vitest';
import { needs, parseLines } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { start } from '../support/child.js';

test.runIf(needs('chromium'))('the converted library is heard by a log, a test and a page', async () => {
  const example = start(process.execPath, ['scripts/example.js', 'statuses'], { env: { PORT: '0' } });
  const [, url] = await example.printed(/A test hears it.*A page hears it at (\S+)/s);
  const lines = parseLines(example.output.stdout.match(/^\{.*/gm).join('\n'));
  expect(lines.map(({ level, msg }) => [level, msg])).toEqual([
    [40, 'X-7 is not in the catalogue'],
    [50, 'B-1 has no price'],
  ]);
  const { page, errors } = await openPage(url);
  await page.getByText('B-1 has no price').first().waitFor();
  expect(errors).toEqual([]);
});
