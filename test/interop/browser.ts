import { once } from 'node:events';
import { createServer, request, type RequestListener } from 'node:http';
import { createServer as createTlsServer, type ServerOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import axe from 'axe-core';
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
export const PHONE = { viewport: { width: 390, height: 780 }, hasTouch: true, isMobile: true };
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

/** A reverse proxy that has the page under `/home/knx/`, and nothing elsewhere. With TLS it goes by `house.localhost`. */
export async function proxied(target: string, tls?: ServerOptions) {
  const pass: RequestListener = (asked, answer) => {
    const [, path] = /^\/home\/knx(\/.*)/.exec(asked.url!) ?? [];
    if (!path) return void answer.writeHead(404).end();
    const onward = request(target, { path, method: asked.method, headers: asked.headers }, (reply) =>
      reply.pipe(answer.writeHead(reply.statusCode!, reply.headers)),
    );
    asked.pipe(
      onward.on('error', () =>
        answer.headersSent ? answer.destroy() : answer.writeHead(502).end('<h1>502'),
      ),
    );
  };
  const proxy = tls ? createTlsServer(tls, pass) : createServer(pass);
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  return `${tls ? 'https://house.localhost' : 'http://127.0.0.1'}:${(proxy.address() as AddressInfo).port}/home/knx/`;
}

/** Waits for `ready`, and expects axe to find nothing. */
export async function checkWithAxe(page: Page, view: string, ready: string) {
  await page.locator(ready).first().waitFor();
  if (await page.evaluate(() => !('axe' in window))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => (window as any).axe.run({ preload: false }));
  const found = violations.flatMap(({ id, nodes }) =>
    nodes.map((node) => `${id}: ${node.target} ${node.failureSummary}`),
  );
  expect.soft(found, view).toEqual([]);
}
