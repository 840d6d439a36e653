import axe from 'axe-core';
import { writeFileSync } from 'node:fs';
import type { Page } from 'playwright-core';
import { expect, test, vi } from 'vitest';
import { write } from '../building/simulated-traffic';
import { BUILDING, project, reviewed } from '../service/web/review-support';
import { until } from '../service/web/support';
import { MARKUP, press, text, visit } from './browser';

vi.setConfig({ testTimeout: 120_000 });

const PHONE = { viewport: { width: 390, height: 780 }, hasTouch: true, isMobile: true };
const bar = (page: Page) => text(page, '#review-bar');
const unfold = (page: Page, list: string, name: string) =>
  page.locator(`${list} .review-row`, { hasText: name }).first().click();
const inside = (page: Page, selector: string, name: string) =>
  page.locator(selector).getByRole('button', { name, exact: true }).click();
const field = (page: Page, label: string) =>
  page.locator('.review-details label', { hasText: label }).locator('input, select');

/** Waits for the end of a decision, which the bar tells. */
async function decide(page: Page, selector: string, button: string, words: string) {
  await inside(page, selector, button);
  await bar(page).toContain(words);
}

test('the owner tries a lamp, settles its pattern, and takes a step back', async (context) => {
  const { url, service, written, content, file } = await reviewed();
  const page = await visit(context, `${url}#review`);
  await bar(page).toContain('6 doubtful devices in 4 groups');

  await unfold(page, '.review-group', 'Ceiling');
  await press(page, 'Try once…');
  await text(page, '#question').toContain('This sends “On” once, to 1/0/1.');
  await press(page, 'Cancel');
  await field(page, 'Command to try').selectOption('Off');
  await press(page, 'Try once…');
  await press(page, 'Send once');
  await text(page, '.review-outcome').toContain('Sent.');
  expect(written()).toEqual(['1/0/1 00']);

  await page.getByLabel('Include Mirror').uncheck();
  await decide(page, '#review', 'Confirm 2', 'Confirmed 2 devices.');
  expect(service.building.devices.slice(0, 3).map(({ sure }) => sure)).toEqual([true, false, true]);
  await decide(page, '#review', 'Undo', '6 doubtful devices');
  expect(content()).toBe(BUILDING);

  await inside(page, '.review-group:has-text("may be a gate")', 'Confirm');
  await decide(page, '#question', 'Confirm', 'Confirmed “Gate”.');

  await unfold(page, '.review-group', 'Blind');
  await press(page, 'Merge…');
  await field(page, 'Take in').selectOption('height');
  await field(page, 'Its address').selectOption('Position status');
  await decide(page, '#review', 'Merge', 'Merged “Height” into “Blind”.');

  writeFileSync(file, `${content()}oops\n`);
  await text(page, '#review').toContain('building.yaml cannot be read');
});

test('a sure device is renamed, moved, marked and hidden, and is found again', async (context) => {
  const { url, service } = await reviewed();
  const page = await visit(context, `${url}#review`, PHONE);
  await page.getByLabel('Find a device').fill('4/1/1');
  await unfold(page, '#review-all', 'Socket');
  await field(page, 'Name').fill(MARKUP);
  await field(page, 'Room').fill('Cellar');
  await field(page, 'Purpose').selectOption('pump');
  await decide(page, '#review-all', 'Save', `Changed “Socket”`);
  await decide(page, '#review-all', 'Favourite', `Changed “${MARKUP}”`);
  await decide(page, '#review-all', 'Hide', 'Hid');
  const marks = { name: MARKUP, room: 'Cellar', purpose: 'pump', favourite: true, hidden: true };
  expect(service.building.plan.devices.at(-1)).toMatchObject(marks);

  await page.reload();
  await page.getByLabel('Show', { exact: true }).selectOption('Hidden');
  await until(() => page.locator('#review-all .review-row strong').allTextContents()).toEqual([MARKUP]);
  await unfold(page, '#review-all', 'Cellar');
  await decide(page, '#review-all', 'Show again', 'Changed');
  expect(service.building.device('socket').hidden).toBe(false);
});

test.for([
  ['light', {}],
  ['dark', PHONE],
] as const)('the bus shows devices, and axe finds nothing: %s', async ([colorScheme, size], context) => {
  const { url, service } = await reviewed({ project: project() });
  const operate = (number: number, time: number, value: number) => {
    service.connection.emit('cemi', write(time, 0x1101, `1/0/${number}`, value));
    service.connection.emit('cemi', write(time + 120, 0x1201, `1/1/${number}`, value));
  };
  for (let n = 0; n < 12; n++) operate(1, n * n * 600_000, n % 2);
  const page = await visit(context, `${url}#review`, { colorScheme, ...size });
  await text(page, '#review-proposals').toContain('1/1/1 followed 1/0/1');
  await press(page, 'Listen');
  await text(page, '#review-switch').toContain('Press the switch now');
  operate(4, 100_000_000, 1);
  await text(page, '#review-switch').toContain('Command 1/0/4, Status 1/1/4');
  await unfold(page, '.review-group', 'Blind');
  await press(page, 'Merge…');

  await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => (window as any).axe.run({ preload: false }));
  expect(violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.target}`))).toEqual([]);

  await decide(page, '#review', 'Accept 1', 'Accepted 1 device');
  await decide(page, '#review', 'Add this device', 'Added “Porch light”');
  await unfold(page, '#review-switch', 'Porch');
  await decide(page, '#review-switch', 'Confirm', 'Confirmed “Porch light”');
  expect(['lamp-1', '1-0-4'].map((id) => service.building.device(id).sure)).toEqual([true, true]);
});

test('without a building file, the page says how to get one', async (context) => {
  const { url } = await reviewed({ building: undefined, project: project() });
  await text(await visit(context, `${url}#review`), '#review').toContain('knxwire building house.knxproj');
});
