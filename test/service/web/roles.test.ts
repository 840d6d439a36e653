import { expect, onTestFinished, test } from 'vitest';
import { Control } from '../../../src/building/control';
import { SignIns } from '../../../src/service/http/sign-ins';
import { servePage } from '../../../src/service/web';
import { ask, LOOPBACK, monitored, signIn, until } from './support';

const plan = {
  devices: [
    { name: 'lamp', id: 'lamp', room: 'Hall', kind: 'Dimmer', options: { ga: '1/0/1', status_ga: '1/1/1' } },
    { name: 'air', id: 'air', kind: 'Sensor', why: 'It is at 1/1/4', options: { ga: '1/1/4', dpt: '9.001' } },
    { id: 'guess', kind: 'Sensor', sure: false, options: { ga: '1/1/5', dpt: '9.001' } },
    { id: 'secret', kind: 'BinarySwitch', hidden: true, options: { ga: '1/0/6' } },
  ],
} as any;

/** Every other route of the API is the owner's. A new one here needs a good reason. */
const FOR_ANYONE = ['/api/sign-in', '/api/ways-in'];
const FOR_FAMILY = ['session', 'rooms', 'rooms/read', 'rooms/series', 'rooms/command', 'rooms/action'].map(
  (path) => `/api/${path}`,
);

async function guarded() {
  const { connection, simulator, written } = await monitored({}, {}, { building: plan });
  const control = new Control(connection, { plan, listening: true });
  const signIns = await SignIns.open(undefined);
  const failing = () => [{ name: 'mqtt', problem: 'no broker at 192.0.2.5' }];
  const access = { ...LOOPBACK, token: 'open-sesame' };
  const { url, routes, close } = await servePage(control, access, 'first', { signIns, failing });
  onTestFinished(() => close().then(() => control.close()));
  const family = await signIn(url, signIns.invitations.make('family'));
  const owner = await signIn(url, signIns.invitations.make('owner'));
  return { url, routes, family, owner, simulator, written };
}

test('every route is tried with no sign-in, with each role and with the token', async () => {
  const { url, routes, family, owner, written } = await guarded();
  const forged = { cookie: owner.cookie.replace(/=.*/, family.cookie.replace(/.*=/, '=')) };
  const callers = [{}, forged, family, owner, { authorization: 'Bearer open-sesame' }];
  expect([...routes.keys()]).toEqual(expect.arrayContaining([...FOR_ANYONE, ...FOR_FAMILY, '/api/write']));
  for (const [path, { method }] of [...routes, ['/api/nothing', { method: 'GET' }] as const]) {
    const verdicts = [];
    for (const headers of callers) {
      // No route has this field, so one that is reached does nothing.
      const { status, json } = await ask(
        url,
        `${path}?x=1`,
        method === 'POST' ? { x: 1 } : undefined,
        headers,
      );
      verdicts.push(status === 401 || status === 403 ? json.code : 'in');
    }
    const open = !path.startsWith('/api/') || FOR_ANYONE.includes(path);
    const stranger = open ? 'in' : 'TOKEN_REQUIRED';
    const kin = open || FOR_FAMILY.includes(path) ? 'in' : 'OWNER_ONLY';
    expect(verdicts, path).toEqual([stranger, stranger, kin, 'in', 'in']);
  }
  expect(written()).toEqual([]);
});

test('the family learns no address, and nothing of doubtful and hidden devices', async () => {
  const { url, family, owner, simulator } = await guarded();
  simulator.write('1/1/5', 20, '9.001');
  const { json, text } = await ask(url, '/api/rooms', undefined, family);
  expect(json.devices.map(({ id }) => id)).toEqual(['lamp', 'air']);
  expect(json.failing).toEqual([{ name: 'mqtt' }]);
  expect(text).not.toMatch(/\d+\/\d+\/\d+|"\d+\.\d+\.\d+|192\.|guess|secret/);
  expect((await ask(url, '/api/session', {}, family)).json).toEqual({
    role: 'family',
    rooms: 'first',
    views: [],
  });
  for (const device of ['guess', 'secret', '1/1/5']) {
    expect((await ask(url, `/api/rooms/series?device=${device}`, undefined, family)).status).toBe(404);
    expect((await ask(url, '/api/rooms/command', { device, changes: { on: true } }, family)).status).toBe(
      404,
    );
  }
  await ask(url, '/api/rooms/command', { device: 'lamp', changes: { on: true } }, family);
  await until(() => simulator.actuator('lamp').state.on).toBe(true);

  // A browser that was paired anew as the owner's gets it all, whatever it had before.
  const all = await ask(url, `/api/rooms?cursor=${json.cursor}`, undefined, owner);
  expect(all.text).toMatch(/no broker.*1\/0\/1.*guess/);
});

test('a sign-in is of no use to another site', async () => {
  const { url, owner } = await guarded();
  for (const foreign of [{ origin: 'http://127.0.0.1:1' }, { 'sec-fetch-site': 'same-site' }])
    for (const path of ['/api/read-all', '/api/sign-in'])
      expect((await ask(url, path, {}, { ...owner, ...foreign })).json.code).toBe('FOREIGN_ORIGIN');
});
