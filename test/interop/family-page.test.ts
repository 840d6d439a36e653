import type { Page } from 'playwright-core';
import { expect, test, vi } from 'vitest';
import { monitored, until } from '../service/web/support';
import { checkWithAxe, PHONE, press, proxied, text, visit } from './browser';

vi.setConfig({ testTimeout: 120_000 });

const pair = (number: number) => ({ ga: `1/0/${number}`, status_ga: `1/1/${number}` });
const KITCHEN = 'Ground floor/Küche #1';
const inHall = (name: string, kind: string, options: object) => ({
  name,
  room: 'Ground floor/Hall',
  kind,
  options,
});
const PLAN = {
  devices: [
    { name: 'Ceiling', room: KITCHEN, kind: 'Dimmer', options: { ...pair(1), brightness: pair(2) } },
    { name: 'Air', room: KITCHEN, kind: 'Sensor', options: { ga: '1/1/3', dpt: '9.001' } },
    inHall('Heating', 'Thermostat', { temperature: '1/1/4', setpoint: { ga: '1/0/5' }, mode: pair(6) }),
    inHall('Blind', 'Cover', { ga: '1/0/7', stop: { ga: '1/0/8' }, position: pair(9) }),
    inHall('Strip', 'Light', { ...pair(10), rgbw: pair(11) }),
    inHall('Roof', 'Weather', { temperature: '1/1/12', windAlarm: '1/1/13' }),
    { name: 'Pump', kind: 'BinarySwitch', sure: false, why: 'Names; but no type', options: pair(14) },
  ],
} as any;

const served = (options = {}) =>
  monitored({ rooms: { plan: PLAN, first: true }, ...options }, {}, { building: PLAN });
const card = (page: Page, name: string) => page.getByRole('article', { name, exact: true });
const room = (page: Page, name: string) => page.locator('.room-link', { hasText: name });
const words = (node: ReturnType<typeof card>) =>
  until(async () => (await node.textContent())!.replaceAll('\u00a0', ' '));

test('a phone behind a proxy opens on what is on, keeps its room in the URL, and fetches no telegrams', async (context) => {
  const { url, simulator } = await served();
  const page = await visit(context, await proxied(url), PHONE);
  const asked: string[] = [];
  page.on('request', (each) => asked.push(each.url()));
  await page.reload();
  await words(room(page, 'Küche')).toContain('All off');
  simulator.actuator('Ceiling').operate({ brightness: 40 });
  simulator.write('1/1/13', true, '1.005');
  await words(room(page, 'Küche')).toContain('On: Ceiling');
  await words(room(page, 'Hall')).toContain('Wind alarm');

  await room(page, 'Küche').tap();
  await page.reload();
  await until(() => page.locator('.device h3').allTextContents()).toEqual(['Ceiling', 'Air']);
  await press(page, 'Off');
  for (const degrees of [-8, 30.5]) simulator.write('1/1/3', degrees, '9.001');
  await text(page, '.device .readout').toMatch(/values, -8 to 30.5 °C$/);
  await page.goBack();
  await words(room(page, 'Küche')).toContain('All off');
  expect(asked.filter((each) => /api\/(updates|types|load)/.test(each))).toEqual([]);

  const session = await page.context().newCDPSession(page);
  const manifest = await session.send('Page.getAppManifest');
  expect(manifest.errors).toEqual([]);
  const icons = [
    ...JSON.parse(manifest.data!).icons.map(({ src }) => src),
    await page.getAttribute('[rel=apple-touch-icon]', 'href'),
  ];
  const widths = await page.evaluate(
    (all) =>
      Promise.all(
        all
          .map((src) => Object.assign(new Image(), { src }))
          .map((image) => image.decode().then(() => image.width)),
      ),
    icons,
  );
  expect(widths).toEqual([192, 512, 180]);
});

test('a phone whose clock is wrong sends, also from an unknown value, and hears of a failure in another room', async (context) => {
  const { url, simulator, written } = await served();
  const page = await visit(context, url, PHONE);
  await page.addInitScript('{ const now = Date.now; Date.now = () => now() - 600_000; }');
  await page.reload();
  await room(page, 'Hall').tap();
  await card(page, 'Heating').getByLabel('Set point', { exact: true }).selectOption({ label: '21\u00a0°C' });
  await until(written).toContain('1/0/5 0c1a');

  simulator.setFaults({ confirmation: 'negative' });
  const left = page.locator('.room-link').first().waitFor();
  await page.route('**/api/rooms/command', (route) => left.then(() => route.continue()));
  await press(page, 'On');
  await page.goBack();
  await text(page, '.elsewhere').toMatch(/^Strip: Failed/);

  await page.unrouteAll();
  simulator.reboot();
  simulator.setFaults({ outage: true });
  await room(page, 'Hall').tap();
  await press(page, 'On');
  await text(page, '#banner').toMatch(/^Not connected to the gateway/);
  simulator.setFaults({});
  await text(page, '#banner').toBe('');
  await text(page, '#link').toBe('Connected');
});

test('a phone has no controls when read-only', async (context) => {
  const { url } = await served({ readOnly: true });
  const page = await visit(context, `${url}#rooms/Ground%20floor/Hall`, PHONE);
  await card(page, 'Blind').waitFor();
  expect(await page.locator('#room-list :is(button:not(.title), input, select:not(figure *))').count()).toBe(
    0,
  );
  expect(await page.isVisible('#read-only')).toBe(true);
});

test.for([
  ['de-DE', 'An', '12,5 °C', /^Fehlgeschlagen um .*Kein Gerät/],
  ['fr-CA', 'Marche', '12,5 °C', /^Échec à .*Aucun appareil/],
  ['it', 'On', '12,5 °C', /^Non riuscito alle .*Nessun dispositivo/],
  ['es-MX', 'On', '12.5 °C', /^Error a las .*Ningún dispositivo/],
  ['nl-BE', 'Aan', '12,5 °C', /^Mislukt om .*Geen apparaat/],
  ['pl', 'On', '12.5 °C', /^Failed at .*no device/],
] as const)(
  'the rooms speak %s, and the installer’s views English',
  async ([locale, on, degrees, failed], context) => {
    const { url, simulator } = await served();
    const page = await visit(context, url, { locale });
    await card(page, 'Ceiling').locator('[aria-pressed=true]').waitFor();
    await until(() => page.locator('#rooms-sweep progress').count()).toBe(0);
    simulator.write('1/1/3', 12.5, '9.001');
    await words(card(page, 'Air').locator('.summary')).toBe(degrees);
    simulator.setFaults({ confirmation: 'negative' });
    await card(page, 'Ceiling').getByRole('button', { name: on, exact: true }).click();
    await words(card(page, 'Ceiling').getByRole('status')).toMatch(failed);
    expect(await page.getAttribute('html', 'lang')).toBe(locale === 'pl' ? 'en' : locale.slice(0, 2));
    await press(page, 'Telegrams');
    await text(page, '#link').toBe('Connected');
    expect(await page.getAttribute('html', 'lang')).toBe('en');
  },
);

test.for([
  ['light', 'desktop'],
  ['dark', 'desktop'],
  ['light', 'phone'],
  ['dark', 'phone'],
] as const)('axe finds nothing in any view: %s, on a %s', async ([colorScheme, size], context) => {
  const { url, simulator } = await served({ token: 'open-sesame' });
  const page = await visit(context, url, { colorScheme, ...(size === 'phone' && PHONE) });
  const check = (view: string, ready: string) => checkWithAxe(page, view, ready);
  await check('the token', '#login');
  await page.getByLabel('Token', { exact: true }).fill('open-sesame');
  await press(page, 'Unlock');
  await page
    .getByText(size === 'phone' ? 'All off' : 'Not sure.')
    .first()
    .waitFor();
  simulator.actuator('Ceiling').operate({ brightness: 40 });
  simulator.write('1/1/13', true, '1.005');
  await check('the rooms', '.alarmed');
  await page.getByRole('link', { name: /Hall/ }).click();
  await press(page, 'Blind');
  simulator.setFaults({ confirmation: 'negative' });
  await card(page, 'Strip').getByRole('button', { name: 'On', exact: true }).click();
  await check('a room', '.notice.bad');
  simulator.setFaults({});
  await press(page, 'Addresses');
  await check('the addresses', '#address-list .range');
  await press(page, 'Telegrams');
  await page.locator('#telegram-list .sheet .row').first().click();
  await press(page, 'Read');
  await check('an address', '#outcomes li');
  if (size === 'desktop') return;
  await press(page, 'Telegrams');
  await check('the telegrams', '#telegram-list .selected');
  await press(page, 'Bus');
  await check('the bus', '#counters');
});
