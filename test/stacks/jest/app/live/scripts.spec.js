import { readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { createLiveRuns } from 'scopebus/live';

test('serves the script of the element', async () => {
  const runs = createLiveRuns({ scripts: true });
  const response = await runs.fetch(new Request('http://127.0.0.1/scopebus/element.js'));
  expect(await response.text()).toBe(readFileSync(require.resolve('scopebus/element.min.js'), 'utf8'));
  await runs.close();
});
