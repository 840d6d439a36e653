import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { buildSync } from 'esbuild';
import type { BrowserContextOptions, Page } from 'playwright-core';
import { expect, test, type TestContext, vi } from 'vitest';
import { dpt } from '../../src/dpt';
import { AddressBook } from '../../src/ets';
import { house, monitored, telegram, until } from '../service/web/support';
import { bytes } from '../support/bytes';
import { ROOT, scratch } from '../support/process';
import { column, MARKUP, outcome, press, serve, text, visit } from './browser';

vi.setConfig({ testTimeout: 120_000 });

const PROJECT = [
  ['1/0/1', 'Hall light', '1-1'],
  ['1/1/1', 'Hall light status', '1-1'],
  ['5/0/0', 'Cellar temperature', '9-1'],
  ['5/0/1', MARKUP, '16-0'],
  ['5/0/2', '=1+1, "quoted"', '5-1'],
];

function projectFile(): string {
  const file = join(scratch(), 'project.xml');
  const escape = (text: string) => text.replace(/[<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
  const range = (name: string, rows: string[][]) =>
    `<GroupRange Name="${escape(name)}">${rows
      .map(
        ([address, title, type]) =>
          `<GroupAddress Name="${escape(title)}" Address="${address}" DPTs="DPST-${type}"/>`,
      )
      .join('')}</GroupRange>`;
  const ranges = range('Lights', PROJECT.slice(0, 2)) + range('<b>Cellar</b>', PROJECT.slice(2));
  writeFileSync(
    file,
    `<GroupAddress-Export xmlns="http://knx.org/xml/ga-export/01">${ranges}</GroupAddress-Export>`,
  );
  return file;
}

/** `knxwire monitor --web` on a quiet simulated house, with its page open and connected. */
async function monitor(
  context: TestContext,
  flags = ['--project', projectFile()],
  options?: BrowserContextOptions,
) {
  const { simulator, written } = await house();
  const args = ['monitor', '--gateway', `${simulator.host}:${simulator.port}`, ...flags, '--web'];
  const { cli, url } = await serve([...args, '0']);
  const page = await visit(context, url, options);
  if (!flags.includes('--token')) await text(page, '#link').toBe('Connected');
  return { simulator, written, page, cli, restart: () => serve([...args, new URL(url).port]) };
}

async function open(page: Page, address: string, type?: string) {
  await page.getByLabel('Address or name').fill(address);
  await press(page, 'Open');
  await until(() => page.getByLabel('Address or name').inputValue()).toBe('');
  if (type === undefined) return;
  const control = await page.locator('#control > *').elementHandle();
  await page.locator('#type').selectOption(type);
  await control!.waitForElementState('hidden');
}

/** How much of a canvas the line of its plot covers, in pixels. */
const inked = (page: Page, figure: string) =>
  until(() =>
    page.locator(`${figure} canvas`).evaluate((canvas: HTMLCanvasElement) => {
      const { data } = canvas.getContext('2d')!.getImageData(0, 0, canvas.width, canvas.height);
      return data.filter((red, at) => at % 4 === 0 && data[at + 3] > 128 && data[at + 1] - red > 80).length;
    }),
  );

test('switches a light and sees its status return', async (context) => {
  const { page, simulator } = await monitor(context);
  await press(page, 'Addresses');
  await column(page, 'title').toEqual(['Lights', '<b>Cellar</b>']);
  await page.getByRole('gridcell', { name: 'Hall light', exact: true }).click();
  await press(page, 'On');
  await outcome(page).toMatch(/^Confirmed write to 1\/0\/1/);
  await column(page, 'value').toEqual(['On', 'On', '', '', '']);
  await text(page, '#address-list .sheet .age').toMatch(/^[1-9]\d* s$/);
  expect(simulator.get('1/1/1')).toBe(true);
  await press(page, 'Read');
  await outcome(page).toMatch(/^Answered.*1\.1\.1 says “On”/);
  await text(page, '#counter-sent').toBe('2');
  await page.getByRole('gridcell', { name: 'Lights' }).click();
  await column(page, 'address').toEqual(['5/0/0', '5/0/1', '5/0/2']);
  await press(page, 'Telegrams');
  await column(page, 'kind').toEqual(['Response', 'Read', 'Write', 'Write']);
});

test('filters, pauses and exports', async (context) => {
  const { page, simulator } = await monitor(context);
  simulator.write('5/0/0', -3.5, '9.001');
  simulator.write('5/0/2', 100, '5.001');
  simulator.read('5/0/0');
  simulator.writeRaw('5/0/0', bytes('01'));
  await column(page, 'value').toEqual(['Not a valid 9.001', '', '100 %', '-3.5 °C']);
  const search = page.getByLabel('Search telegrams');
  await search.fill('cellar');
  await column(page, 'address').toEqual(['5/0/0', '5/0/0', '5/0/0']);
  await page.getByLabel('Kind', { exact: true }).selectOption('Writes');
  await column(page, 'raw').toEqual(['01', '86 a2']);
  await search.fill('attic');
  await text(page, '#telegram-empty').toBe('No telegram matches.');

  await search.fill('5/0/');
  await press(page, 'Pause');
  simulator.write('5/0/0', 4, '9.001');
  await text(page, '#telegram-count').toBe('3 of 4 telegrams · paused, 1 newer');
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Export CSV')]);
  expect(parse(readFileSync(await download.path()), { bom: true, columns: true })).toMatchObject([
    { address: '5/0/0', name: 'Cellar temperature', kind: 'Write', raw: '86 a2', secured: 'no' },
    { name: `'=1+1, "quoted"`, value: '100 %', type: '5.001' },
    { raw: '01' },
  ]);
  await press(page, 'Resume');
  await text(page, '#telegram-list .sheet .value').toBe('4 °C');
});

test('plots an address and the load of the bus', async (context) => {
  const { page, simulator } = await monitor(context);
  await open(page, 'Cellar temperature');
  await text(page, '#value-plot .readout').toBe('No values yet');
  await inked(page, '#value-plot').toBe(0);
  for (const degrees of [8, 12.5, 10]) simulator.write('5/0/0', degrees, '9.001');
  await text(page, '#value-plot .readout').toBe('3 values, 8 to 12.5 °C');
  await inked(page, '#value-plot').toBeGreaterThan(50);
  await text(page, '#load-plot .readout').toMatch(/peak [23]\/s/);
  await inked(page, '#load-plot').toBeGreaterThan(20);
});

test('shows markup in names and values as text', async (context) => {
  const { page, simulator } = await monitor(context);
  simulator.write('5/0/1', '<img src=x>', '16.000');
  await column(page, 'name').toEqual([MARKUP]);
  await column(page, 'value').toEqual(['<img src=x>']);
  await press(page, 'Addresses');
  await page.getByRole('gridcell', { name: MARKUP }).click();
  await text(page, '#address-name').toBe(MARKUP);
  await text(page, '#value').toBe('<img src=x>');
  expect(await page.locator('main :is(script, img, b)').count()).toBe(0);
});

test('recovers from a gateway restart, and sends no click of the outage later', async (context) => {
  const { page, simulator, written } = await monitor(context);
  await open(page, '1/0/1');
  simulator.reboot();
  simulator.setFaults({ outage: true });
  await press(page, 'On');
  await outcome(page).toMatch(/^Unknown.*may or may not have arrived/);
  await outcome(page).not.toMatch(/failed/i);
  await text(page, '#banner').toMatch(/Not connected to the gateway/);
  await press(page, 'On');
  await outcome(page).toMatch(/^Failed.*nothing was sent/);

  simulator.setFaults({});
  await text(page, '#link').toBe('Connected');
  await text(page, '#banner').toBe('');
  await text(page, '#counter-reconnects').toBe('1');
  await press(page, 'Off');
  await outcome(page).toMatch(/^Confirmed/);
  expect(written()).toEqual(['1/0/1 00']);
});

test('tells a missing confirmation from a negative one', async (context) => {
  const { page, simulator } = await monitor(context);
  await open(page, '1/0/1');
  simulator.setFaults({ confirmation: 'negative' });
  await press(page, 'On');
  await outcome(page).toMatch(/^Failed.*no device on the bus acknowledged/);
  simulator.setFaults({ confirmation: 'none' });
  await press(page, 'On');
  await outcome(page).toMatch(/^Acknowledged/);
});

test('recovers from a restart of its server, and keeps its telegrams', async (context) => {
  const { page, simulator, cli, restart } = await monitor(context);
  simulator.write('5/0/0', 1, '9.001');
  await column(page, 'value').toEqual(['1 °C']);
  cli.child.kill('SIGINT');
  expect((await cli.exited).status).toBe(0);
  await text(page, '#link').toBe('Server lost');
  await restart();
  await text(page, '#link').toBe('Connected');
  simulator.write('5/0/0', 2, '9.001');
  await column(page, 'value').toEqual(['2 °C', '1 °C']);
});

test('without a project, shows bytes until a type is picked', async (context) => {
  const { page, simulator } = await monitor(context, []);
  simulator.writeRaw('5/0/0', bytes('0c 1a'));
  await column(page, 'raw').toEqual(['0c 1a']);
  await column(page, 'value').toEqual(['']);
  await open(page, '5/0/0', '9.001');
  await column(page, 'value').toEqual(['21 °C']);
  await press(page, 'Addresses');
  await column(page, 'title').toEqual(['Main group 5']);
});

test('writes through the control that fits each type', async (context) => {
  const { page, written } = await monitor(context, []);
  const control = page.locator('#control');
  const field = (name: string) => control.getByLabel(name);
  const cases: [type: string | undefined, sent: string, use: () => Promise<unknown>][] = [
    ['9.001', '0c1a', () => field('Value').fill('21,0')],
    ['20.102', '03', () => field('Value').selectOption('Economy')],
    ['17.001', '00', () => field('Value').selectOption('Scene 1')],
    ['232.600', 'ff8000', () => field('Colour').fill('#ff8000')],
    ['251.600', 'ff800000000e', () => press(page, 'Write').then(() => field('Colour').fill('#ff8000'))],
    ['10.001', '363000', () => field('Value').fill('Monday 22:48')],
    ['3.007', '0b', () => field('Value').selectOption('Increase 25 %')],
    [
      undefined,
      '0102',
      () =>
        field('Bytes')
          .first()
          .fill('01 02')
          .then(() => field('Width').selectOption('bytes')),
    ],
  ];
  for (const [index, [type, sent, use]] of cases.entries()) {
    await open(page, `9/0/${index}`, type);
    await use();
    await press(page, 'Write');
    await until(() => written().at(-1)).toBe(`9/0/${index} ${sent}`);
  }
  await open(page, '9/1/0', '5.001');
  await field('Level').press('End');
  await until(() => written().at(-1)).toBe('9/1/0 ff');
  await outcome(page).toMatch(/^Confirmed write to 9\/1\/0/);
  await field('Value').fill('101');
  await press(page, 'Write');
  await outcome(page).toMatch(/^Failed.*outside the range/);
  expect(written()).toHaveLength(cases.length + 1);
});

test('the control of every record and choice says what its type reads back', async (context) => {
  const { page } = await monitor(context, []);
  // DPT 3 is a record with a control of its own.
  const types = dpt
    .list()
    .filter(({ kind, main }) => main !== 3 && ['record', 'colour', 'enumeration'].includes(kind));
  const contents = `import { h, render } from 'preact';
    import { Control } from './installer/controls';
    window.drawControl = (type, write, node = document.createElement('div')) =>
      (render(h(Control, { type, write }), node), node.firstChild);`;
  const resolveDir = join(ROOT, 'src/service/web/page');
  await page.evaluate(
    buildSync({ stdin: { contents, resolveDir }, bundle: true, write: false }).outputFiles[0].text,
  );
  const results = await page.evaluate(
    (all) =>
      all.map((type) => {
        let typed = '';
        const node = (window as any).drawControl(type, (payload) => (typed = payload.text));
        const chosen = {};
        for (const input of node.querySelectorAll('select, [type=text]')) {
          if (input.options) input.selectedIndex = input.options.length - 1;
          else input.value = Math.max(0, type.fields!.find(({ name }) => name === input.name)!.min!);
          chosen[input.name] = Number(input.value);
        }
        node.dispatchEvent(new Event('submit'));
        return { typed, chosen };
      }),
    types,
  );
  expect(results.length).toBeGreaterThan(100);
  types.forEach(({ id, kind }, index) => {
    const { typed, chosen } = results[index];
    expect(dpt.encode(id, dpt.parse(id, typed)), `${id} ${typed}`).toEqual(
      dpt.encode(id, kind === 'enumeration' ? chosen.value : chosen),
    );
  });
});

test('works by keyboard alone', async (context) => {
  const { page, simulator, written } = await monitor(context);
  simulator.write('1/0/1', false);
  simulator.write('5/0/0', 1, '9.001');
  await text(page, '#telegram-list .sheet .address').toBe('5/0/0');
  const keys = async (...names: string[]) => {
    for (const name of names) await page.keyboard.press(name);
  };
  await keys('/');
  await page.keyboard.type('1/0/1');
  await keys('Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'ArrowDown', 'Enter', 'Tab', 'Tab', 'Tab', 'Enter');
  await until(written).toEqual(['1/0/1 01']);
  await keys('Escape');
  expect(await page.evaluate(() => document.activeElement!.id)).toBe('telegram-list');
});

test('keeps the place of someone who has scrolled down, and few rows in the page', async (context) => {
  const { url, connection } = await monitored();
  const page = await visit(context, url);
  const emit = (from: number) => {
    for (let n = from; n < from + 1000; n++)
      connection.emit('telegram', telegram(`9/${n >> 8}/${n & 255}`, '01', { secured: n === 7 }));
  };
  emit(0);
  await text(page, '#telegram-count').toBe('1,000 telegrams');
  await page.locator('#telegram-list').press('End');
  const oldest = page.getByRole('gridcell', { name: '9/0/0' });
  const before = await oldest.boundingBox();
  emit(1000);
  await text(page, '#telegram-count').toBe('2,000 telegrams');
  expect(await oldest.boundingBox()).toEqual(before);
  expect(await page.locator('.row').count()).toBeLessThan(50);
  await page.getByLabel('Filter').selectOption('secured');
  await column(page, 'address').toEqual(['9/0/7']);
  await column(page, 'lock').toEqual(['secured']);
});

test('asks for the token, and offers no control when read-only', async (context) => {
  const { page } = await monitor(context, ['--token', 'open-sesame', '--read-only']);
  const token = page.getByLabel('Token', { exact: true });
  await token.fill('open-barley');
  await press(page, 'Unlock');
  await text(page, '#login-error').toBe('That token is wrong.');
  await token.fill('open-sesame');
  await press(page, 'Unlock');
  await text(page, '#link').toBe('Connected');
  await page.reload();
  await text(page, '#link').toBe('Connected');
  await open(page, '1/0/1');
  expect(await page.locator('#read-only').isVisible()).toBe(true);
  expect(await page.locator('#details button:visible').count()).toBe(0);
});

test('the demo is lively, and fits a phone in the dark', async (context) => {
  const { url } = await serve(['demo', '--web', '0']);
  const page = await visit(context, url, {
    viewport: { width: 320, height: 640 },
    colorScheme: 'dark',
    hasTouch: true,
  });
  await page.locator('.room-link').first().waitFor();
  await press(page, 'Telegrams');
  await page.locator('#telegram-list .sheet .row').first().tap();
  await page.locator('#value').waitFor();
  for (const view of ['Rooms', 'Telegrams', 'Addresses', 'Control', 'Bus']) {
    await press(page, view);
    const beyond = await page
      .locator(':is(button, input, select, canvas, .row):visible')
      .evaluateAll((nodes) => nodes.filter((node) => node.getBoundingClientRect().right > innerWidth).length);
    expect(beyond, view).toBe(0);
  }
  expect(await page.evaluate(() => getComputedStyle(document.body).backgroundColor)).toBe('rgb(14, 19, 22)');
});

test('keeps the outcome of a write with its own address', async (context) => {
  const { page, simulator } = await monitor(context);
  simulator.setFaults({ confirmation: 'negative' });
  await open(page, '1/0/1');
  await press(page, 'On');
  await outcome(page).toMatch(/^Failed write to 1\/0\/1/);
  await open(page, '1/1/1');
  expect(await page.locator('#outcomes li').count()).toBe(0);
  await open(page, '1/0/1');
  await outcome(page).toMatch(/^Failed write to 1\/0\/1/);

  // An outcome that comes after the user has moved on.
  let move;
  const moved = new Promise((resolve) => (move = resolve));
  await page.route('**/api/write', (route) => moved.then(() => route.continue()));
  await press(page, 'Off');
  await open(page, '1/1/1');
  move();
  await press(page, 'See the write to 1/0/1: Failed');
  await text(page, '#address-name').toBe('Hall light');
  expect(await page.locator('#missed button').count()).toBe(0);
});

test('reads all addresses, stops when told to, and says when the bus is down', async (context) => {
  const { url, simulator, written } = await monitored({}, { backgroundReadsPerSecond: 1 });
  const page = await visit(context, `${url}#addresses`);
  await press(page, 'Read all');
  await text(page, '#address-sweep').toMatch(/^Reading [1-9]\d* of 22 addresses/);
  await press(page, 'Stop');
  await text(page, '#address-sweep').toMatch(/^Stopped after \d+ of 22 addresses/);
  await text(page, '#address-list .sheet .value').toBe('Off');
  expect(written().length).toBeLessThan(22);

  simulator.setFaults({ busOutage: true });
  await open(page, '1/0/1');
  await press(page, 'On');
  await text(page, '#link').toBe('Bus down');
  simulator.setFaults({});
  await text(page, '#link').toBe('Connected');
});

test('names the sender, and keeps the end of a long name in sight on a phone', async (context) => {
  const name = 'Ground floor living room window to the garden, blind on the left';
  const book = new AddressBook([{ address: '9/0/0', name }], {
    devices: [{ address: '1.1.5', name: 'Hall switch', groupAddresses: [] }],
  });
  const { url, connection } = await monitored({}, { addressBook: book });
  const page = await visit(context, url, { viewport: { width: 320, height: 640 } });
  connection.emit('telegram', telegram('9/0/0', '01'));
  await column(page, 'sender').toEqual(['Hall switch']);
  expect(await page.locator('.sheet .sender').isVisible()).toBe(true);
  await page.getByLabel('Search telegrams').fill('hall');
  await column(page, 'name').toEqual([name]);
  const end = await page.locator('.sheet .name .end').evaluate((node) => ({
    text: node.textContent,
    fits: node.getBoundingClientRect().right <= node.parentElement!.getBoundingClientRect().right + 1,
    wide: node.clientWidth > 60,
  }));
  expect(end).toEqual({ text: 'nd on the left', fits: true, wide: true });
});
