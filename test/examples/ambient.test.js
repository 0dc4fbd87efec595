import { expect, test } from 'vitest';
import { start } from '../support/child.js';

test.for([
  [
    'save-item',
    [
      'saved "EDIT", event raised',
      'saved "IMPORT", no event',
      'saved " restore ", no event',
      'saved "FOLLOW-UP", event raised',
    ],
  ],
  [
    'impersonate',
    [
      'in the block: customer',
      'after the block: support',
      'started in the block, finished after it: support',
      'after the request: anonymous',
    ],
  ],
  [
    'widgets',
    [
      'first page: 8 widgets; so far 1 look-up(s) and 1 query',
      'second page: 8 widgets; so far 2 look-up(s) and 1 query',
    ],
  ],
  ['portal-settings', ['uk: Total £1,200.00', 'jp: Total ¥1,200']],
])('npm run example -- %s', async ([name, lines]) => {
  expect(await start(process.execPath, ['scripts/example.js', name]).ended).toMatchObject({
    code: 0,
    stdout: `${lines.join('\n')}\n`,
  });
});
