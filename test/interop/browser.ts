import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { afterAll, expect, onTestFailed, onTestFinished, type TestContext } from 'vitest';
import { until } from '../service/web/support';
import { needProgram } from '../support/needs';
import { startCli } from '../support/process';

const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-first-run',
];
export const MARKUP = '<script>alert(1)</script><img src=x onerror=alert(2)>';

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

/** Opens the page. A script error, a breach of the policy, an alert or a request elsewhere fails the test. */
export async function visit(context: TestContext, url: string, options: BrowserContextOptions = {}) {
  const executablePath = needProgram(context, 'chromium');
  browser ??= chromium.launch({ executablePath, args: QUIET });
  const page = await (await browser).newPage({ viewport: { width: 1280, height: 800 }, ...options });
  const faults: string[] = [];
  page.on('pageerror', (error) => faults.push(String(error)));
  page.on('dialog', (dialog) => faults.push(`alert ${dialog.message()}`));
  page.on(
    'console',
    (message) => /Security Policy|Trusted/.test(message.text()) && faults.push(message.text()),
  );
  page.on(
    'request',
    (request) => request.url().startsWith(url.replace(/#.*/, '')) || faults.push(request.url()),
  );
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  await page.goto(url);
  return page;
}

export async function serve(args: string[]) {
  const cli = startCli(args);
  onTestFailed(() => console.error(cli.output.stderr));
  const [url] = await cli.printed(/http:\S+/);
  return { cli, url };
}

export const text = (page: Page, selector: string) =>
  until(() => page.locator(selector).first().textContent());
export const column = (page: Page, name: string) =>
  until(() => page.locator(`.list:visible .sheet .${name}`).allTextContents());
export const outcome = (page: Page) => text(page, '#outcomes li');
export const press = (page: Page, name: string) => page.getByRole('button', { name, exact: true }).click();
