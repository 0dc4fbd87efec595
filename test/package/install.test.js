import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { needs, parseLines, root } from '../support/basics.js';
import { openPage } from '../support/browser.js';
import { runScript, start } from '../support/child.js';
import { manifest, samplesIn } from '../support/docs.js';
import { freePort } from '../support/net.js';
import { runAsUser as run } from '../support/stack.js';

const INSTALL_TIMEOUT = 600_000;
const folder = mkdtempSync(join(tmpdir(), 'scopebus-'));
const tarball = join(folder, `scopebus-${manifest.version}.tgz`);
afterAll(() => rmSync(folder, { recursive: true, force: true }));

/** The project as it stands, committed or not, with nothing built. */
async function freshCopy(name) {
  const source = join(folder, name);
  const { stdout } = await run(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of stdout.split('\0'))
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(source, file));
  return source;
}

async function gitUrl() {
  const source = await freshCopy('source');
  await run(source, 'git', 'init', '-q');
  await run(source, 'git', 'add', '-A');
  const author = ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', '-c', 'commit.gpgsign=false'];
  await run(source, 'git', ...author, 'commit', '-qm', 'All');
  return `git+${pathToFileURL(source)}`;
}

// Above the installs, where the README's server finds it and they stay as npm left them.
mkdirSync(join(folder, 'node_modules'));
symlinkSync(join(root, 'node_modules/express'), join(folder, 'node_modules/express'));

beforeAll(() => run(root, 'npm', 'pack', '--pack-destination', folder));

test.runIf(process.env.CI)('npm pack works in a fresh clone', { timeout: INSTALL_TIMEOUT }, async () => {
  const { stdout } = await run(await freshCopy('unpacked'), 'npm', 'pack', '--dry-run', '--json');
  expect(stdout).toContain('dist/element.min.js');
});

describe.for([
  ['npm pack', () => tarball],
  // It installs and builds the whole project, which takes a minute.
  ...(process.env.CI ? [['a git URL', gitUrl]] : []),
])('installed in an empty folder from %s', ([origin, locate]) => {
  const cwd = join(folder, origin.replaceAll(' ', '-'));

  beforeAll(async () => {
    mkdirSync(cwd);
    await run(cwd, 'npm', 'install', '--prefix', cwd, '--no-audit', '--no-fund', '--prefer-offline', await locate());
  }, INSTALL_TIMEOUT);

  test('it brings no optional peer', () => {
    const installed = (path) => readdirSync(join(cwd, 'node_modules', path)).filter((name) => !name.startsWith('.'));
    expect([installed('.'), installed('@opentelemetry')]).toEqual([['@opentelemetry', 'scopebus', 'ws'], ['api']]);
  });

  test.runIf(needs('chromium'))("the README's first sample shows a live bar, in ten lines and one tag", async () => {
    const [{ code }] = samplesIn('js');
    expect(code.split('// Your job')[0].split('\n').filter(Boolean).length).toBeLessThanOrEqual(10);
    writeFileSync(join(cwd, 'server.mjs'), code);
    const port = await freePort();
    const { output } = start(process.execPath, ['server.mjs'], { cwd, env: { PORT: port } });
    await expect.poll(async () => (await fetch(`http://127.0.0.1:${port}/scopebus/element.js`)).status).toBe(200);
    const { page, errors } = await openPage(`http://127.0.0.1:${port}/`);
    await page.waitForFunction(() => {
      const percent = Number(
        document.querySelector('scope-progress').shadowRoot.querySelector('[part=bar]').ariaValueNow,
      );
      return percent > 0 && percent < 100;
    });
    await page.locator('[part~=activity]', { hasText: /Reading row \d+/ }).waitFor();
    await page.locator('[part~=counter]', { hasText: /45\s*imported/ }).waitFor();
    await page.locator('[part~=problem]', { hasText: /5.*Row \d+ has no price/ }).waitFor();
    expect([errors, output.stderr]).toEqual([[], '']);
  });

  test.for(['import', 'require'])("the README's status sample runs by %s", async (way) => {
    const [, { code }] = samplesIn('js');
    const required = `(async () => {\n${code.replace(/^import (.*) from (.*);$/gm, 'const $1 = require($2);')}})();`;
    const file = join(cwd, way === 'import' ? 'sample.mjs' : 'sample.cjs');
    writeFileSync(file, way === 'import' ? code : required);
    const { code: status, stdout, stderr } = await start(process.execPath, [file], { cwd }).ended;
    expect([status, stderr]).toEqual([0, '']);
    const [line, collected] = stdout.trim().split('\n');
    expect(parseLines(line)).toMatchObject([{ level: 40, msg: 'A-1 is used twice', scope: 'import' }]);
    expect(collected).toBe('A-1 is used twice');
  });

  test.for([
    ['@opentelemetry/sdk-node', "(await import('scopebus/otel')).startTelemetry()"],
    ['ioredis', "(await import('scopebus/redis')).redisStore({ url: 'redis://127.0.0.1:1' })"],
    ['react', "await import('scopebus/react')"],
    ['vitest', "await import('scopebus/vitest')"],
  ])('without %s, the error names it', async ([peer, code]) => {
    const { stdout } = await runScript(`try { ${code} } catch (error) { console.log(error.message) }`, { cwd });
    expect(stdout).toMatch(new RegExp(`npm install ${peer}\\n|Cannot find package '${peer}'`));
  });
});

test.for([
  ['publint', ['run', '--strict']],
  ['attw', ['--no-definitely-typed']],
])('%s finds nothing', async ([tool, args]) => {
  const { code, stdout, stderr } = await start(join(root, 'node_modules/.bin', tool), [...args, tarball]).ended;
  expect(code, stdout + stderr).toBe(0);
});
