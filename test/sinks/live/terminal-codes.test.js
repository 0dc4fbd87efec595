import { CurrentScope } from 'scopebus';
import { postgresStore } from 'scopebus/postgres';
import { expect, onTestFinished, test } from 'vitest';
import { needs, texts } from '../../support/basics.js';
import { SECRET, startLive } from '../../support/live.js';
import { startPostgres } from '../../support/postgres.js';

const SHOWN = [
  ['Build \x1b[1;32mpassed\x1b[0m today', 'Build passed today'],
  ['\x1b[38:2::255:0:0mred\x1b(B\x1b[m', 'red'],
  ['bad name "Bolt\rM8"', 'bad name "Bolt\nM8"'],
  ['\r50%', '50%'],
  ['\x1b[1m10%\r50%\r100%', '100%'],
  ['\x1b[mabcdef\rxy', 'xycdef'],
  ['\x1b[m😀😀\rx', 'x😀'],
  ['one\r\ntwo\r', 'one\ntwo'],
  ['Loading a long name\x1b[2K\x1b[1GDone', 'Done'],
  ['Loading\r\x1b[KOk', 'Ok'],
  ['abcdef\x1b[3G\x1b[1K', '   def'],
  ['a\x1b[3Cb\x1b[2D-', 'a  -b'],
  ['wait |\b/\b-\x07', 'wait -'],
  ['a 1%\nb 1%\x1b[1A\x1b[2K\ra done\x1b[1E\x1b[Kb done', 'a done\nb done'],
  ['keep\nold\nolder\x1b[1F\x1b[Jnew', 'keep\nnew'],
  ['old\x1b[2J\x1b[Hnew', 'new'],
  ['\x1b[?25l\x1b]0;title\x07\x1b]8;;file:///a\x1b\\link\x1b]8;;\x1b\\\x1b[?25h', 'link'],
  ['cut \x1b[3', 'cut '],
  ['a\tb [1m', 'a\tb [1m'],
  ['\x1b[999999999Cx', `${' '.repeat(1013)}x`],
];

test('a watcher gets the text that a terminal would show', async () => {
  const { runs } = await startLive();
  const { id, done } = await runs.start('job', () => {
    for (const [text] of SHOWN) CurrentScope.info(text);
  });
  await done;
  expect(texts((await runs.snapshot(id)).messages)).toEqual(SHOWN.map(([, shown]) => shown));
});

test.runIf(needs('postgres'))('a search of stored runs finds a coloured word', { timeout: 60_000 }, async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.remove());
  const { runs } = await startLive({ store: postgresStore({ url: postgres.url }), secret: SECRET });
  const { id, done } = await runs.start('job', () => CurrentScope.info('Build \x1b[32mpassed\x1b[0m'));
  await done;
  await expect.poll(async () => (await runs.list({ search: 'build passed' })).runs).toMatchObject([{ id }]);
});
