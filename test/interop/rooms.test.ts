import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Locator, Page } from 'playwright-core';
import { expect, test, type TestContext, vi } from 'vitest';
import { monitored, until } from '../service/web/support';
import { runCli, scratch, startCli } from '../support/process';
import { MARKUP, press, serve, text, visit } from './browser';

vi.setConfig({ testTimeout: 120_000 });

const EXPORT = `"Group name","Address","DatapointType"
"Kitchen light switch","1/0/1","DPST-1-1"
"Kitchen light status","1/1/1","DPST-1-1"
"Kitchen blind up/down","3/0/1","DPST-1-8"
"Kitchen blind stop","3/0/2","DPST-1-7"
"Kitchen blind position","3/0/3","DPST-5-1"
"Kitchen blind position status","3/1/3","DPST-5-1"
`;

const pair = (number: number) => ({ ga: `1/0/${number}`, status_ga: `1/1/${number}` });
const DEVICES = [
  {
    name: 'Ceiling',
    room: 'Ground floor/Hall',
    kind: 'Dimmer',
    options: { ...pair(1), brightness: pair(2) },
  },
  { name: 'Socket', room: 'Ground floor/Hall', kind: 'BinarySwitch', options: { ga: '1/0/3' } },
  {
    name: 'Heating',
    room: 'Ground floor/Study',
    kind: 'Thermostat',
    options: { temperature: '1/1/4', setpoint: pair(5), mode: pair(6) },
  },
  { name: 'Strip', room: 'Ground floor/Study', kind: 'Light', options: { ...pair(7), rgbw: pair(8) } },
  { name: 'Spot', room: 'Ground floor/Study', kind: 'Light', options: { ...pair(9), xyY: pair(10) } },
  { name: 'Evening', kind: 'Scene', options: { ga: '1/0/11', scene: 3 } },
  { name: 'Display', kind: 'Notification', options: { ga: '1/0/12' } },
  {
    name: MARKUP,
    room: '<b>Cellar',
    kind: 'BinarySwitch',
    sure: false,
    why: `Names; but ${MARKUP}`,
    options: pair(13),
  },
] as const;

const card = (page: Page, name: string) => page.getByRole('article', { name, exact: true });
const summary = (device: Locator) =>
  until(async () => (await device.locator('.summary').textContent())!.replaceAll('\u00a0', ' '));
const notice = (device: Locator) => until(() => device.getByRole('status').textContent());
const tap = (device: Locator, name: string) => device.getByRole('button', { name, exact: true }).click();

/** Every summary that a card has from now on. Polling would miss one that passes while the machine is busy. */
async function summariesOf(device: Locator) {
  const seen = await device.locator('.summary').evaluateHandle((node) => {
    const texts: string[] = [];
    const changes = { childList: true, characterData: true, subtree: true };
    new MutationObserver(() => texts.push(node.textContent!)).observe(node, changes);
    return texts;
  });
  return () => until(() => seen.jsonValue());
}

async function rooms(context: TestContext, options = {}, browser = {}) {
  const plan = { devices: DEVICES };
  const all = await monitored({ rooms: { plan, first: true }, ...options }, {}, { building: plan });
  const page = await visit(context, all.url, browser);
  // A read carries one zero byte, and is all that goes to a status.
  const commands = () => all.written().filter((line) => !line.startsWith('1/1/'));
  return { ...all, page, commands };
}

test('goes from an export to the twin to the Rooms view, and moves a blind', async (context) => {
  const cwd = scratch();
  const [project, building] = [join(cwd, 'house.csv'), join(cwd, 'building.yaml')];
  writeFileSync(project, EXPORT);
  writeFileSync(building, (await runCli(['building', project])).stdout);
  const twin = startCli(['simulate', '--building', building, '--port', '0']);
  const [, gateway] = await twin.printed(/Listening on (\S+)/);

  const { url } = await serve(['monitor', '--gateway', gateway, '--building', building, '--web', '0']);
  const page = await visit(context, url);
  const blind = page.getByRole('article', { name: /blind/i });
  await summary(blind).toBe('Open');
  await tap(blind, 'Close');
  await summary(blind).toMatch(/^[1-9]\d? % closed$/);
  await summary(blind).toBe('Closed');
  await blind.getByLabel('Position').fill('70');
  await summary(blind).toBe('70 % closed');
  await twin.printed(/write +3\/1\/3 .* 70 %/);

  // The project alone gives the same view, which reads nothing until it is opened.
  const direct = await serve(['monitor', '--gateway', gateway, '--project', project, '--web', '0']);
  const second = await visit(context, direct.url);
  await text(second, '#link').toBe('Connected');
  await text(second, '#counter-sent').toBe('0');
  await press(second, 'Rooms');
  await summary(second.getByRole('article', { name: /blind/i })).toBe('70 % closed');
  await second.reload();
  await tap(second.getByRole('article', { name: /light/i }), 'On');
  await summary(page.getByRole('article', { name: /light/i })).toBe('On');
});

test('each control sends what it shows', async (context) => {
  const { page, simulator, commands } = await rooms(context);
  const state = (name: string) => until(() => simulator.actuator(name).state);
  const [ceiling, heating] = [card(page, 'Ceiling'), card(page, 'Heating')];
  await summary(ceiling).toBe('Off');
  await ceiling.getByLabel('Brightness').fill('40');
  await summary(ceiling).toBe('On');
  await state('Ceiling').toMatchObject({ brightness: 40 });
  simulator.actuator('Ceiling').operate({ brightness: 80 });
  await until(() => ceiling.getByLabel('Brightness').inputValue()).toBe('80');

  await summary(heating).toBe('21 °C');
  await tap(heating, 'Raise set point');
  await tap(heating, 'Raise set point');
  await state('Heating').toMatchObject({ setpoint: 22 });
  await summary(heating).toMatch(/^(21\.\d|22) °C/);
  await heating.getByLabel('Mode').selectOption('Economy');
  await state('Heating').toMatchObject({ mode: 'economy' });

  await card(page, 'Strip').getByLabel('Colour').fill('#ff8000');
  await until(commands).toContainEqual(expect.stringMatching(/^1\/0\/8 ff8000/));
  await card(page, 'Strip').getByLabel('White').fill('200');
  await state('Strip').toMatchObject({ rgbw: { red: 255, green: 128, blue: 0, white: 200 } });
  await card(page, 'Spot').getByLabel('Colour').fill('#ff0000');
  // The red of sRGB.
  await state('Spot').toMatchObject({ xyY: { x: expect.closeTo(0.64, 2), y: expect.closeTo(0.33, 2) } });
  await tap(card(page, 'Evening'), 'Activate');
  await until(commands).toContain('1/0/11 02');
  await card(page, 'Display').getByLabel('Text').fill('Hello');
  await tap(card(page, 'Display'), 'Send');
  await summary(card(page, 'Display')).toMatch(/^Hello/);
});

test('is honest about unknown, pending and failed', async (context) => {
  const { page, simulator } = await rooms(context);
  const [socket, ceiling] = [card(page, 'Socket'), card(page, 'Ceiling')];
  await summary(ceiling).toBe('Off');
  await summary(socket).toBe('Unknown');
  expect(await socket.locator('[aria-pressed=true]').count()).toBe(0);

  simulator.setFaults({ confirmation: 'negative' });
  await tap(socket, 'On');
  await notice(socket).toMatch(/^Failed.*no device on the bus acknowledged/);
  await summary(socket).toBe('Unknown');
  await notice(ceiling).toBe('');

  simulator.setFaults({ confirmation: 'none' });
  const shown = await summariesOf(socket);
  await tap(socket, 'On');
  await shown().toContain('Sending…');
  await notice(socket).toMatch(/^Not confirmed/);
  await summary(socket).toBe('On · assumed');

  simulator.setFaults({});
  simulator.actuator('Ceiling').setQuirks({ missingStatus: true });
  await tap(ceiling, 'On');
  await notice(ceiling).toMatch(/^No report/);
  await press(page, 'Refresh');
  await summary(ceiling).toBe('On');
  await notice(ceiling).toBe('');
});

test('shows why a device is doubtful, as text, and finds devices and their addresses', async (context) => {
  const { page } = await rooms(context);
  const doubtful = card(page, MARKUP);
  await summary(doubtful).toBe('Off');
  expect(await doubtful.locator('.doubt').textContent()).toBe(`Not sure. ${MARKUP}.`);
  expect(await doubtful.getByRole('button').allTextContents()).toEqual([MARKUP]);
  expect(await page.locator('main :is(script, img, b)').count()).toBe(0);

  const names = () => until(() => page.locator('.device:visible h3').allTextContents());
  await page.locator('#room').selectOption('Ground floor/Hall');
  await names().toEqual(['Socket', 'Ceiling']);
  await page.getByLabel('Search devices').fill('1/1/2');
  await names().toEqual(['Ceiling']);
  await tap(card(page, 'Ceiling'), 'Ceiling');
  await tap(card(page, 'Ceiling'), '1/1/2');
  await text(page, '#address-path').toMatch(/^1\/1\/2/);
});

test('a finger that scrolls from a slider sends nothing', async (context) => {
  const phone = { viewport: { width: 360, height: 500 }, hasTouch: true, isMobile: true };
  const { page, commands } = await rooms(context, {}, phone);
  // A search shows the cards of all rooms, which are enough to scroll.
  await page.getByLabel('Search devices').fill('floor');
  await summary(card(page, 'Ceiling')).toBe('Off');
  const slider = card(page, 'Ceiling').getByLabel('Brightness');
  const box = (await slider.boundingBox())!;
  const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
  const touch = await page.context().newCDPSession(page);
  await touch.send('Input.dispatchTouchEvent', { type: 'touchStart', touchPoints: [{ x, y }] });
  for (let way = 10; way <= 80; way += 10)
    await touch.send('Input.dispatchTouchEvent', { type: 'touchMove', touchPoints: [{ x, y: y - way }] });
  await touch.send('Input.dispatchTouchEvent', { type: 'touchEnd', touchPoints: [] });
  await until(() => page.locator('#room-list').evaluate((list) => list.scrollTop)).toBeGreaterThan(0);
  await page.waitForTimeout(1000);
  expect([commands(), await slider.inputValue()]).toEqual([[], '0']);
  await slider.tap();
  await until(commands).toEqual([expect.stringMatching(/^1\/0\/2 [78].$/)]);
});

test('needs the token, and has no controls when read-only', async (context) => {
  const { page, simulator, written } = await rooms(context, { token: 'open-sesame', readOnly: true });
  await page.getByLabel('Token', { exact: true }).fill('open-sesame');
  expect(await page.locator('.device').count()).toBe(0);
  await press(page, 'Unlock');
  await summary(card(page, 'Ceiling')).toBe('Unknown');
  simulator.actuator('Ceiling').operate({ brightness: 40 });
  await until(() => card(page, 'Ceiling').textContent()).toMatch(/On.*Brightness40/);
  expect(await page.locator('#room-list :is(button:not(.title), input, select)').count()).toBe(0);
  expect(written()).toEqual([]);
});
