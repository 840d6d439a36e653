import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { expect, test, type TestContext, vi } from 'vitest';
import { served, until } from '../service/web/support';
import { needProgram } from '../support/needs';
import { runCli, scratch } from '../support/process';
import { checkWithAxe, PHONE, press, proxied, text, visit } from './browser';

vi.setConfig({ testTimeout: 120_000 });

const pair = (number: number) => ({ ga: `1/0/${number}`, status_ga: `1/1/${number}` });
const device = (room: string, name: string, kind: string, options: object, more = {}) => ({
  room,
  name,
  kind,
  options,
  ...more,
});
const DEVICES = [
  device('Hall', 'Ceiling', 'BinarySwitch', pair(1), { purpose: 'light', favourite: true }),
  device('Hall', 'Outlet', 'BinarySwitch', { ga: '1/0/2' }),
  device(
    'Hall',
    'Blind',
    'Cover',
    { ga: '1/0/3', stop: { ga: '1/0/4' }, travelTime: 200 },
    { purpose: 'blind' },
  ),
  device('Hall', 'Window', 'BinarySensor', { ga: '1/1/5' }, { purpose: 'window' }),
  device('Hall', 'Detector', 'BinarySensor', { ga: '1/1/6' }, { purpose: 'smoke' }),
  device('Hall', 'Bell', 'BinarySensor', { ga: '1/1/7', resetAfter: 50 }, { purpose: 'button' }),
  device('Yard', 'Gate', 'Door', { ga: '1/0/8', pulse: 50 }, { purpose: 'gate' }),
  device('Yard', 'Shed', 'Lock', pair(9)),
  device('Study', 'Limit', 'Value', { ...pair(10), dpt: '9.001' }),
  device('Study', 'Programme', 'Value', { ...pair(11), dpt: '20.102' }),
  device('Study', 'Reset', 'Value', { ga: '1/0/12', dpt: '1.015' }),
  device('Study', 'Cooler', 'Thermostat', {
    temperature: '1/1/13',
    step: { ga: '1/0/14' },
    fanSpeed: pair(15),
    fanAuto: pair(16),
    swing: pair(17),
  }),
  device('Study', 'Strip', 'Light', {
    ...pair(18),
    brightness: pair(19),
    hue: pair(20),
    saturation: pair(21),
  }),
];
const building = { devices: DEVICES } as any;

const card = (page: Page, name: string) => page.getByRole('article', { name, exact: true });
const summary = (page: Page, name: string) => until(() => card(page, name).locator('.summary').textContent());
const tap = (page: Page, name: string, button: string) =>
  card(page, name).getByRole('button', { name: button, exact: true }).click();
const answer = (page: Page, name: string) =>
  page.locator('#question').getByRole('button', { name, exact: true }).click();

function certificate(context: TestContext) {
  const [key, cert] = ['key', 'cert'].map((name) => join(scratch(), name));
  const kind = [
    '-newkey',
    'ec',
    '-pkeyopt',
    'ec_paramgen_curve:prime256v1',
    '-nodes',
    '-subj',
    '/CN=house.localhost',
  ];
  execFileSync(needProgram(context, 'openssl'), ['req', '-x509', ...kind, '-keyout', key, '-out', cert], {
    stdio: 'ignore',
  });
  return { key: readFileSync(key), cert: readFileSync(cert) };
}

test.for(['directly', 'behind a proxy with TLS'])(
  'a phone is paired %s, and outlasts a restart until it is revoked',
  async (how, context) => {
    const data = scratch();
    const { url: inner, restart, written } = await served({ building, data, webName: ['house.localhost'] });
    const url =
      how === 'directly'
        ? inner.replace('127.0.0.1', 'house.localhost')
        : await proxied(inner, certificate(context));
    const options = { ignoreHTTPSErrors: true, colorScheme: how === 'directly' ? 'light' : 'dark' } as const;

    // The first owner types the code, as an app on the home screen has to.
    const { stdout } = await runCli(['pair', '--owner', '--data', data, '--url', url]);
    const owner = await visit(context, url, options);
    await owner.getByLabel('Code', { exact: true }).fill('AAAA-AAAA-AAAA');
    await press(owner, 'Sign in');
    await checkWithAxe(owner, 'a wrong code', '#login-error:not(:empty)');
    await owner.getByLabel('Code', { exact: true }).fill(/page: (\S+)/.exec(stdout)![1]);
    await press(owner, 'Sign in');
    await press(owner, 'Phones');
    await press(owner, 'For the family');
    await checkWithAxe(owner, 'the code', '.qr');
    const link = (await owner.textContent('#pairing-link'))!;

    // A preview that runs the page's script uses nothing up.
    await (await visit(context, link, options)).locator('#login[open]').waitFor();
    const phone = await visit(context, link, { ...options, ...PHONE });
    await phone.getByLabel('Name of this device').fill('Kitchen tablet');
    await press(phone, 'Sign in');
    await summary(phone, 'Ceiling').toBe('Hall · Off');
    expect([phone.url(), await phone.isVisible('nav')]).toEqual([`${url}#rooms`, false]);
    expect(await phone.context().cookies()).toMatchObject([{ httpOnly: true, secure: how !== 'directly' }]);
    await owner.getByText('Kitchen tablet is signed in.').waitFor();

    await restart(() => text(phone, '#link').toBe('Server lost'));
    await text(phone, '#link').toBe('Connected');
    const app = await visit(context, `${url}#telegrams`, {
      ...options,
      ...PHONE,
      storageState: await phone.context().storageState(),
    });
    await tap(app, 'Ceiling', 'On');
    await until(written).toContain('1/0/1 01');
    await summary(phone, 'Ceiling').toBe('Hall · On');

    await press(owner, 'Revoke Kitchen tablet');
    await answer(owner, 'Revoke');
    await phone.locator('#login[open]').waitFor();
    expect(await phone.locator('.device').count()).toBe(0);
  },
);

test('a room has its actions, its words and its alarms', async (context) => {
  const { url, simulator, written } = await served({ building });
  const page = await visit(context, url, PHONE);
  await summary(page, 'Ceiling').toBe('Hall · Off');
  simulator.write('1/1/6', true, '1.001');
  await checkWithAxe(page, 'the favourites', '.room-link.alarmed');
  await page.getByRole('link', { name: /Hall.*Detector/ }).tap();
  await summary(page, 'Detector').toBe('Smoke');
  await summary(page, 'Window').toBe('Closed');
  await summary(page, 'Bell').toBe('No event yet');
  simulator.write('1/1/7', true, '1.001');
  await summary(page, 'Bell').toMatch(/^Pressed · \d/);
  await press(page, 'Blinds down');
  await summary(page, 'Blind').toBe('Closed · assumed');
  await press(page, 'Lights off');
  await text(page, '.actions .note').toBe('Left as it was: Outlet');
  expect(written().filter((line) => /^1\/0\/[123] /.test(line))).toEqual(['1/0/3 01', '1/0/1 00']);
  simulator.setFaults({ confirmation: 'negative' });
  await press(page, 'Lights off');
  await until(() => card(page, 'Ceiling').getByRole('status').textContent()).toMatch(/^Failed/);
  await checkWithAxe(page, 'the hall', '.notice.bad');
  simulator.setFaults({ busOutage: true });
  await press(page, 'Lights off');
  await text(page, '#link').toBe('Bus down');
});

test('a guarded device asks before it moves, and each new control sends what it shows', async (context) => {
  const { url, written } = await served({ building });
  const commands = () => until(() => written().filter((line) => line.startsWith('1/0/')));
  const page = await visit(context, `${url}#rooms/Yard`, PHONE);
  await tap(page, 'Gate', 'Trigger');
  await checkWithAxe(page, 'the question', '#question[open]');
  await answer(page, 'Cancel');
  await tap(page, 'Shed', 'Lock');
  await answer(page, 'Lock');
  await summary(page, 'Shed').toBe('Locked');
  await tap(page, 'Gate', 'Trigger');
  await answer(page, 'Trigger');
  await commands().toEqual(['1/0/9 01', '1/0/8 01', '1/0/8 00']);

  await page.goto(`${url}#rooms/Study`);
  await card(page, 'Limit').getByLabel('Value').fill('21');
  await tap(page, 'Limit', 'Send');
  await card(page, 'Programme').getByLabel('Value').selectOption('Economy');
  await summary(page, 'Programme').toBe('Economy');
  await tap(page, 'Reset', 'Trigger');
  await tap(page, 'Cooler', 'Up');
  await tap(page, 'Cooler', 'Auto');
  await card(page, 'Cooler').getByRole('group', { name: 'Swing' }).getByText('On').click();
  await card(page, 'Strip').getByLabel('Colour').fill('#0000ff');
  const sent = [
    '1/0/10 0c1a',
    '1/0/11 03',
    '1/0/12 01',
    '1/0/14 01',
    '1/0/16 01',
    '1/0/17 01',
    '1/0/20 aa',
    '1/0/21 ff',
  ];
  await commands().toEqual(expect.arrayContaining(sent));
  await checkWithAxe(page, 'the study', '.device');
});

test('an open page follows the building file, and names it while it is faulty', async (context) => {
  const file = join(scratch(), 'building.json');
  const write = (devices: unknown[]) => writeFileSync(file, JSON.stringify({ version: 1, devices }));
  write(DEVICES.slice(0, 1));
  const page = await visit(context, (await served({ building: file }, building)).url, PHONE);
  await summary(page, 'Ceiling').toBe('Off');
  write([{ kind: 'Lamp' }]);
  await checkWithAxe(page, 'a failing part', '#failing:not(:empty)');
  await text(page, '#failing').toMatch(/^Not working: building \(.*Lamp/);
  write(DEVICES.slice(3, 4));
  await until(() => page.locator('.device h3').allTextContents()).toEqual(['Window']);
  await text(page, '#failing').toBe('');
});
