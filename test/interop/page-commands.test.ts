// A tap on the page is sent as it was meant, or the page says that it was not.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Locator, Page } from 'playwright-core';
import { expect, onTestFinished, test, type TestContext, vi } from 'vitest';
import { served, until } from '../service/web/support';
import { outcome, PHONE, press, text, visit } from './browser';

vi.setConfig({ testTimeout: 120_000 });

const pair = (number: number) => ({ ga: `1/0/${number}`, status_ga: `1/1/${number}` });
const device = (room: string, name: string, kind: string, options: object) => ({ room, name, kind, options });
const building = {
  devices: [
    device('Cellar', 'Boiler', 'Thermostat', { setpoint: pair(1) }),
    device('Cellar', 'Frost limit', 'Value', { ...pair(2), dpt: '9.001' }),
    device('Cellar', 'Air', 'Sensor', { ga: '1/1/3', dpt: '9.001' }),
    device('Cellar', 'Lamp', 'Dimmer', { ga: '1/0/4', brightness: pair(5) }),
    device('Yard', 'Gate', 'Door', { ga: '1/0/6', pulse: 0 }),
  ],
} as any;

const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });

async function opened(context: TestContext, place: string, options = {}) {
  const { url, simulator, written } = await served({ building });
  const page = await visit(context, url + place, { ...PHONE, ...options });
  return { page, simulator, commands: () => written().filter((line) => line.startsWith('1/0/')) };
}

async function levelOf(page: Page, address: string): Promise<Locator> {
  await page.getByLabel('Address or name').fill(address);
  await press(page, 'Open');
  await page.getByLabel('Level').waitFor();
  return page.getByLabel('Level');
}

test('a set point far from the usual ones moves by one step, also if the page is left at once', async (context) => {
  const { page, simulator, commands } = await opened(context, '#rooms/Cellar');
  const shown = () => until(() => page.locator('.stepper option:checked').textContent());
  await shown().toBe('21\u00a0°C');
  simulator.write('1/1/1', 60, '9.001');
  await shown().toBe('60\u00a0°C');
  await press(page, 'Lower set point');
  await until(() => simulator.actuator('Boiler').state).toMatchObject({ setpoint: 59.52 });
  await button(page, 'Lower set point').evaluate((lower: HTMLElement) => {
    lower.click();
    location.reload();
  });
  await until(commands).toHaveLength(2);
  await shown().toBe('59\u00a0°C');
});

test('the second half of a double tap does not answer the question of a gate', async (context) => {
  const { page, commands } = await opened(context, '#rooms/Yard');
  const stillAsks = await button(page, 'Trigger').evaluate(async (trigger: HTMLElement) => {
    const question = document.querySelector<HTMLDialogElement>('#question')!;
    const open = new Promise((done) =>
      new MutationObserver(done).observe(question, { attributeFilter: ['open'] }),
    );
    trigger.click();
    await open;
    question.querySelector<HTMLElement>('.primary')!.click();
    return question.open;
  });
  expect([stillAsks, commands()]).toEqual([true, []]);
  await page.locator('#question .primary').click();
  await until(commands).toEqual(['1/0/6 01']);
});

test('a limit that can be set is not the temperature of its room', async (context) => {
  const { page, simulator } = await opened(context, '');
  await text(page, '.temperature').toMatch(/°C/);
  simulator.write('1/1/2', 5, '9.001');
  simulator.write('1/1/3', 12, '9.001');
  await text(page, '.temperature').toBe('12\u00a0°C');
});

test("the installer's slider sends nothing when a finger scrolls from it", async (context) => {
  const { page, commands } = await opened(context, '#control', { viewport: { width: 360, height: 420 } });
  const slider = await levelOf(page, '1/0/5');
  await slider.scrollIntoViewIfNeeded();
  const box = (await slider.boundingBox())!;
  const [x, y] = [box.x + box.width / 4, box.y + box.height / 2];
  const touch = await page.context().newCDPSession(page);
  await touch.send('Input.dispatchTouchEvent', { type: 'touchStart', touchPoints: [{ x, y }] });
  for (let way = 10; way <= 80; way += 10)
    await touch.send('Input.dispatchTouchEvent', { type: 'touchMove', touchPoints: [{ x, y: y - way }] });
  await touch.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
  await page.waitForTimeout(1000);
  await slider.press('End');
  await until(commands).toContain('1/0/5 ff');
  expect(commands()).toEqual(['1/0/5 ff']);
});

test("the installer's slider sends nothing long after it was moved", async (context) => {
  const { page, commands } = await opened(context, '#control');
  const slider = await levelOf(page, '1/0/5');
  await slider.evaluate((input: HTMLInputElement) => {
    input.value = '40';
    for (const type of ['input', 'change']) input.dispatchEvent(new Event(type));
    // A browser that stands still.
    for (const end = Date.now() + 5500; Date.now() < end;);
  });
  await outcome(page).toMatch(/^Failed/);
  expect(commands()).toEqual([]);
});

test('a write that waits for long keeps its outcome, and a proxy cannot say that one has failed', async (context) => {
  const { page } = await opened(context, '#control');
  await page.clock.install();
  await levelOf(page, '1/0/5');
  await page.getByLabel('Value', { exact: true }).fill('40');
  await page.route('**/api/write', async (route) => {
    const response = await route.fetch();
    await page.clock.fastForward(30_000);
    await route.fulfill({ response });
  });
  await press(page, 'Write');
  await outcome(page).toMatch(/^Confirmed/);

  await text(page, '#link').toBe('Connected');
  await page.route('**/api/write', (route) => route.fulfill({ status: 504, json: { error: 'timeout' } }));
  await press(page, 'Write');
  await outcome(page).toMatch(/^Unknown/);
});

test('a gate gets one pulse, although the browser sends a request again whose connection broke', async (context) => {
  const { url, written } = await served({ building });
  let answers = 0;
  const proxy = createServer((asked, answer) => {
    const { url: path, method, headers } = asked;
    const onward = request(url, { path, method, headers }, (reply) => {
      if (path!.endsWith('/command') && answers++ === 0) asked.socket.destroy();
      else reply.pipe(answer.writeHead(reply.statusCode!, reply.headers));
    });
    asked.pipe(onward.on('error', () => answer.destroy()));
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => proxy.close().closeAllConnections());
  const page = await visit(
    context,
    `http://127.0.0.1:${(proxy.address() as AddressInfo).port}/#rooms/Yard`,
    PHONE,
  );
  await press(page, 'Trigger');
  await page.locator('#question .primary').click();
  await until(() => answers).toBe(2);
  expect(written().filter((line) => line.startsWith('1/0/'))).toEqual(['1/0/6 01']);
});
