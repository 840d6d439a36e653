import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { urlForOthers } from '../../../src/service/http/hosts';
import { leaveInvitation, PAIRING_TIME } from '../../../src/service/http/invitations';
import { MOST_WRONG_TRIES } from '../../../src/service/http/wrong-tries';
import { scratch } from '../../support/process';
import { served, signIn } from './support';

const building = { devices: [{ kind: 'BinarySwitch', options: { ga: '1/0/1' } }] } as const;
const page = 'https://house.example/knx/';

/** A service behind a proxy of its own machine, with its first owner. */
async function home(settings = {}) {
  const data = join(scratch(), 'data');
  const all = await served({ building, data, webName: ['house.example'], ...settings });
  const owner = await signIn(all.url, await leaveInvitation(data, 'owner'), 'Laptop');
  const invite = async (role = 'family') =>
    (await all.ask('/api/sign-ins/invite', { role, page }, owner)).json;
  const role = async (headers) => (await all.ask('/api/session', {}, headers)).json.role;
  const attempt = async (code, headers?) =>
    (await all.ask('/api/sign-in', { code, name: 'x' }, headers)).json.code;
  return { ...all, data, owner, invite, role, attempt };
}

function fakeClock(...toFake: ('Date' | 'performance')[]) {
  vi.useFakeTimers({ toFake });
  onTestFinished(() => void vi.useRealTimers());
}

function inTerminal(isTTY: boolean) {
  const before = process.stderr.isTTY;
  process.stderr.isTTY = isTTY;
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => {
    process.stderr.isTTY = before;
    write.mockRestore();
  });
  return () => write.mock.calls.map(([text]) => text).join('');
}

test('a sign-in outlasts a restart, is stored as a hash, is listed, and can be revoked', async () => {
  const printed = inTerminal(false);
  const { ask, url, data, owner, invite, role, attempt, restart, lines } = await home();
  expect(await role({})).toBeUndefined();
  const { code, link } = await invite();
  expect(link).toBe(`${page}#pair=${code}`);
  const phone = await signIn(
    url,
    ` ${code.toLowerCase().replaceAll('-', ' ').replaceAll('0', 'o')}`,
    'A\x1b',
  );
  expect(await attempt(code)).toBe('WRONG_CODE');

  await restart();
  expect([await role(phone), await role(owner)]).toEqual(['family', 'owner']);
  const stored = readdirSync(data).map((file) => readFileSync(join(data, file), 'utf8'));
  for (const secret of [code, phone.cookie.split('=')[1], owner.cookie.split('=')[1]])
    expect([...stored, ...lines].join()).not.toContain(secret);
  expect(statSync(join(data, 'sign-ins.json')).mode & 0o077).toBe(0);
  expect([printed(), lines.filter((line) => line.includes('knxwire pair --owner')).length]).toEqual(['', 1]);

  const { json, text } = await ask('/api/sign-ins', undefined, owner);
  expect(json).toMatchObject({
    kept: true,
    own: json.signIns[0].id,
    signIns: [{ name: 'Laptop' }, { role: 'family' }],
  });
  expect(text).not.toMatch(/hash|u001b/);
  await ask('/api/sign-ins/revoke', { id: json.signIns[1].id }, owner);
  expect(await role(phone)).toBeUndefined();
  await restart();
  expect([await role(phone), await role(owner)]).toEqual([undefined, 'owner']);
});

test('a code works once, also for two at a time and after a restart, and soon expires', async () => {
  const { data, invite, attempt, restart } = await home();
  const left = await leaveInvitation(data, 'family');
  expect(new Set(await Promise.all([attempt(left), attempt(left)]))).toEqual(
    new Set(['WRONG_CODE', undefined]),
  );
  await restart();
  expect(await attempt(left)).toBe('WRONG_CODE');
  const late = [(await invite()).code, await leaveInvitation(data, 'owner')];
  fakeClock('Date');
  vi.setSystemTime(Date.now() + PAIRING_TIME);
  for (const code of late) expect(await attempt(code)).toBe('WRONG_CODE');
});

test('the codes that a revoked owner has made are void', async () => {
  const { ask, owner, invite, attempt } = await home();
  const { code } = await invite('owner');
  await ask('/api/sign-ins/revoke', { id: (await ask('/api/sign-ins', undefined, owner)).json.own }, owner);
  expect(await attempt(code)).toBe('WRONG_CODE');
});

test('wrong tries are limited for each address behind a proxy, and lock out nobody who is signed in', async () => {
  const { ask, owner, invite, role, attempt } = await home({ token: 'open-sesame' });
  fakeClock('performance');
  const from = (address: string) => ({ 'x-forwarded-for': address });
  const token = (secret: string) => ({ ...from('192.0.2.1'), authorization: `Bearer ${secret}` });
  for (let tries = 0; tries < 2 * MOST_WRONG_TRIES; tries++) await role(token('an-old-token'));
  expect(await role(token('open-sesame'))).toBe('owner');
  for (let tries = 1; tries < MOST_WRONG_TRIES; tries++)
    expect(await attempt(`guess ${tries}`, from(`198.51.100.${tries}, 192.0.2.1`))).toBe('WRONG_CODE');

  const { code } = await invite();
  expect(await attempt(code, from('192.0.2.1'))).toBe('TOO_MANY_TRIES');
  expect((await ask('/api/session', {}, token('open-sesame'))).status).toBe(429);
  expect(await role({ ...owner, ...from('192.0.2.1') })).toBe('owner');
  expect(await attempt(code, from('192.0.2.2'))).toBeUndefined();
  vi.advanceTimersByTime(60_000);
  expect(await role(token('open-sesame'))).toBe('owner');
});

test('the cookie is kept from scripts, other sites and plain HTTP, and is renewed', async () => {
  const { ask, owner } = await home();
  const tls = { ...owner, host: 'house.example', origin: 'https://house.example' };
  expect((await ask('/api/session', {}, tls)).headers['set-cookie']).toEqual([
    `${owner.cookie}; Max-Age=34560000; HttpOnly; SameSite=Strict; Secure`,
  ]);
});

test('on loopback it needs no sign-in, unless a proxy has passed the request on', async () => {
  const { role } = await home({ webName: undefined });
  expect([await role({}), await role({ 'x-forwarded-for': '192.0.2.1' })]).toEqual(['owner', undefined]);
});

test('a revocation that cannot be stored says so, and holds', async () => {
  const { ask, url, data, owner, invite, role, service } = await home();
  rmSync(join(data, 'sign-ins.json'));
  mkdirSync(join(data, 'sign-ins.json'));
  const phone = await signIn(url, (await invite()).code);
  expect([await role(phone), service().health.problems]).toEqual([
    'family',
    { 'data/sign-ins': expect.any(String) },
  ]);
  const { id } = (await ask('/api/sign-ins', undefined, owner)).json.signIns[0];
  expect((await ask('/api/sign-ins/revoke', { id }, owner)).json.code).toBe('NOT_SAVED');
  expect(await role(owner)).toBeUndefined();
});

test('without a data folder, a terminal shows the owner a code, and anything else is refused', async () => {
  const settings = { building, webName: ['house.example'] };
  const printed = inTerminal(true);
  const { url, ask, lines } = await served(settings);
  const [, code] = /█[^]*https:\/\/house\.example\/#pair=(\S+)/.exec(printed())!;
  expect((await ask('/api/sign-ins', undefined, await signIn(url, code))).json.kept).toBe(false);
  expect(lines.join()).not.toContain(code);
  process.stderr.isTTY = false;
  await expect(served(settings)).rejects.toThrow(/need a token, or "data"/);
});

test('sign-ins of version 1 open', async () => {
  const data = scratch();
  cpSync(join(__dirname, '../fixtures/data-1/sign-ins.json'), join(data, 'sign-ins.json'));
  const { ask } = await served({ building, data, webName: ['house.example'] });
  const cookie = `other=1; knxwire-0badc0de=${'a'.repeat(43)}`;
  expect((await ask('/api/session', {}, { cookie })).json.role).toBe('family');
});

test.for([
  ['127.0.0.1', [], undefined],
  ['127.0.0.1', ['house.example'], 'https://house.example/'],
  ['0.0.0.0', ['pi.local'], 'http://pi.local:8080/'],
  ['fd00::5', [], 'http://[fd00::5]:8080/'],
] as const)('the link for a page on %s with the names %j is %s', ([host, names, url]) => {
  expect(urlForOthers({ host, names, port: 8080 })).toBe(url);
});
