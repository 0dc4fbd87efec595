import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import dotenv from 'dotenv';
import { captureConsole } from 'scopebus/capture';
import { expect, onTestFinished, test } from 'vitest';
import { needs, tempFolder } from '../support/basics.js';
import { pageWithJob } from '../support/page-server.js';

test.runIf(needs('chromium'))('what dotenv prints to the console reaches a watcher', async () => {
  const path = join(tempFolder(), '.env');
  writeFileSync(path, 'COLOUR=red\nSIZE=9\n');
  const { scope, finish, textOf } = await pageWithJob();
  onTestFinished(captureConsole({ internal: false }));
  scope.run(() => dotenv.config({ path, processEnv: {}, quiet: false }));
  expect(await textOf('[part=message]')).toMatch(/inject\w+ env \(2\)/);
  await finish();
});
