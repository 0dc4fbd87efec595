import { chromium } from 'playwright-core';
import { afterAll, onTestFinished } from 'vitest';
import { findProgram } from '../../scripts/programs.js';

let browser;

afterAll(async () => (await browser)?.close());

/** A page in Chromium. `errors` gathers exceptions and violations of the Content-Security-Policy. */
export async function openPage(url, options) {
  browser ??= chromium.launch({ executablePath: findProgram('chromium'), args: ['--disable-gpu', '--disable-quic'] });
  const context = await (await browser).newContext(options);
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.message));
  page.on(
    'console',
    (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && errors.push(message.text()),
  );
  await page.goto(url);
  return { page, errors, textOf: (selector) => page.locator(selector).first().textContent() };
}
