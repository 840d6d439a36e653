import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Building, planBuilding } from '../../src/building';
import { blameInCode, checkPlan } from '../../src/building/check';
import { changesOf, Control } from '../../src/building/control';
import { editBuilding } from '../../src/building/file/editor';
import { confirm, merge, setKey } from '../../src/building/file/edits';
import { parseBuilding } from '../../src/building/file/read';
import { updateBuilding } from '../../src/building/file/update';
import { buildingText } from '../../src/building/file/write';
import { describeDevice } from '../../src/devices/kinds';
import { AddressBook } from '../../src/ets';
import { done, fakeClock, pass, useWire, wire } from '../devices/wire';

useWire();

const at = (id, kind, ga, more = {}, options = {}) => ({
  id,
  kind,
  room: 'Ground/Hall',
  ...more,
  options: { ga, ...options },
});
const DEVICES = [
  at('lamp', 'BinarySwitch', '1/0/1', { purpose: 'light', favourite: true }),
  at('dimmer', 'Dimmer', '1/0/2', { room: 'Ground/Kitchen' }),
  at('guess', 'BinarySwitch', '1/0/3', { purpose: 'light', sure: false }),
  at('secret', 'BinarySwitch', '1/0/4', { purpose: 'light', hidden: true }),
  at('stove', 'BinarySwitch', '1/0/5', { purpose: 'stove' }),
  at('blind', 'Cover', '2/0/1', { purpose: 'blind' }),
  at('garage', 'Cover', '2/0/2', { purpose: 'garage', hidden: true }, { listen_ga: '2/0/0' }),
  at('central', 'Cover', '2/0/0', { purpose: 'blind' }),
  at('cover', 'Cover', '2/0/3'),
  at('gate', 'Door', '2/0/4'),
  at('keys', 'Sensor', '3/0/1', {}, { dpt: '17.001' }),
];
const ids = (devices) => devices.map(({ id }) => id).join(' ');

describe('a live building', () => {
  beforeEach(() => void fakeClock());
  afterEach(() => void vi.useRealTimers());

  async function open() {
    const world = await wire();
    const control = new Control(world.conn, { plan: { devices: DEVICES } });
    return { ...world, control, client: control.attach({ name: 'a test' }) };
  }

  test('finds devices by purpose, hidden ones too', async () => {
    const house = new Building({ devices: DEVICES }, (await wire()).conn);
    expect(ids(house.withPurpose('light'))).toBe('lamp dimmer guess secret');
    expect(ids(house.room('Hall').withPurpose('blind', 'door'))).toBe('blind central gate');
    expect(house.device('lamp')).toMatchObject({ purpose: 'light', favourite: true, hidden: false });
    expect(() => house.withPurpose('lihgt' as never)).toThrow(/the purpose must be one of/);
  });

  test('hides a device from front ends', async () => {
    const { control, client, written } = await open();
    expect(ids(control.members.map(({ device }) => device))).not.toMatch(/secret|garage/);
    expect(await done(client.set('secret', () => ({ on: true })))).toMatchObject({ error: 'UNKNOWN_DEVICE' });
    expect(written()).toEqual([]);
  });

  test.for([
    ['Ground', 'lightsOff', 'lamp dimmer', 'guess doubtful, stove guarded', ['1/0/1 00', '1/0/2 00']],
    ['Kitchen', 'lightsOn', 'dimmer', '', ['1/0/2 01']],
    ['Kitchen', { changes: { on: 'off' } }, 'dimmer', '', ['1/0/2 00']],
    [
      null,
      { changes: { open: true } },
      'blind',
      'lamp noCommand, dimmer noCommand, guess noCommand, stove noCommand, central guarded, cover noPurpose, gate guarded',
      ['2/0/1 00'],
    ],
    [null, 'blindsUp', 'blind', 'central guarded, cover noPurpose, gate guarded', ['2/0/1 00']],
    [
      null,
      { changes: { close: true }, purposes: ['door', 'light'] },
      '',
      'lamp noCommand, dimmer noCommand, guess noCommand, cover noPurpose, gate guarded',
      [],
    ],
  ])('commands a group in %s with %j', async ([room, action, commanded, left, telegrams]) => {
    const { client, written } = await open();
    const { outcomes, leftOut } = await done(client.setGroup(room, action));
    expect(ids(outcomes.filter(({ result }) => result === 'confirmed'))).toBe(commanded);
    expect(leftOut.map(({ id, reason }) => `${id} ${reason}`).join(', ')).toBe(left);
    expect(written()).toEqual(telegrams);
  });

  test('refuses a wrong group, and tells each failure', async () => {
    const { client, outage } = await open();
    expect(await client.setGroup('Attic', 'lightsOff')).toMatchObject({ error: 'UNKNOWN_NAME' });
    expect(await client.setGroup(null, { changes: {} })).toMatchObject({ error: 'INVALID_OPTION' });
    outage(1000);
    expect(await client.setGroup('Kitchen', 'lightsOff')).toMatchObject({
      outcomes: [{ id: 'dimmer', error: 'BUS_DOWN' }],
    });
  });

  test('tells every scene call, and never reads one', async () => {
    const { client, conn, telegrams } = await open();
    const events = [];
    client.watch({ event: ({ device }, type, value) => events.push([device.id, type, value]) });
    for (let count = 0; count < 2; count++) conn.write('3/0/1', 4, '17.001');
    conn.respond('3/0/1', 5, '17.001');
    await done(client.readDevice('keys'));
    await pass(1000);
    expect(events).toEqual(Array(2).fill(['keys', 'value', 4]));
    expect(telegrams.filter(({ service }) => service === 'GroupValue_Read')).toEqual([]);
  });
});

test.for([
  ['BinarySwitch', {}, true, { on: true }],
  ['BinarySwitch', {}, 0, { on: false }],
  ['BinarySwitch', {}, 40, undefined],
  ['Dimmer', { brightness: '1/0/2' }, 1, { brightness: 1 }],
  ['Dimmer', { brightness: '1/0/2' }, '40%', { brightness: 40 }],
  ['Cover', { lock: '1/0/2' }, true, { open: true }],
  ['Cover', { position: '1/0/2' }, 30, { position: 30 }],
  ['Cover', {}, 1, undefined],
  ['Door', {}, false, { close: true }],
  ['Door', { pulse: 500 }, true, undefined],
  ['Door', { pulse: 500 }, 'trigger', { trigger: true }],
  ['Lock', {}, true, { locked: true }],
  ['Lock', {}, 'unlock', { locked: false }],
  ['Scene', { scene: 1 }, true, { activate: true }],
  ['Scene', { scene: 1 }, false, undefined],
  ['Value', { dpt: '20.102' }, 'comfort', { value: 1 }],
])('to a %s with %j, %j means %j', ([kind, options, given, expected]) => {
  const translate = () => changesOf(describeDevice(kind, { ga: '1/0/1', ...options }), given);
  if (expected) expect(translate()).toEqual(expected);
  else expect(translate).toThrow(/means nothing/);
});

describe('the building file', () => {
  const fileOf = (devices) => parseBuilding(JSON.stringify({ devices }), 'house.json');

  test.for([
    [{ purpose: 'blnd' }, /line 1: a Cover has no purpose 'blnd'; did you mean blind/],
    [{ purpose: 'light' }, /a Cover has no purpose 'light'; there are: blind/],
    [{ purpose: 'blind', options: { ga: '1/0/1', purpose: 'garage' } }, /another purpose/],
    [{ hidden: 'yes' }, /hidden must be true or false/],
  ])('refuses %j', ([keys, message]) => {
    expect(() => fileOf([{ kind: 'Cover', options: { ga: '1/0/1' }, ...(keys as object) }])).toThrow(message);
  });

  test('confirms a guarded device only by itself, and a merge keeps the guard', () => {
    const file = fileOf(DEVICES.map((device) => ({ ...device, sure: false })));
    const edited = (...edits) => editBuilding(file, edits).plan.devices;
    for (const id of ['stove', 'gate']) expect(() => edited(confirm(['lamp', id]))).toThrow(/by itself/);
    expect(ids(edited(confirm(['lamp', 'guess']), confirm(['gate'])).filter(({ sure }) => sure))).toBe(
      'lamp guess gate',
    );
    expect(edited(merge('lamp', 'stove', { as: 'status_ga' }))[0].purpose).toBe('stove');
    expect(edited(setKey('lamp', 'purpose', 'pump'), setKey('lamp', 'hidden', true))[0]).toMatchObject({
      purpose: 'pump',
      hidden: true,
    });
  });
});

/** Each line is a name and a type. The addresses count up from 1/0/1. */
const bookOf = (...lines: string[]) =>
  new AddressBook(
    lines.map((line, index) => {
      const [name, dpt, range] = line.split('|');
      return { address: `1/0/${index + 1}`, name, dpt, ranges: range ? [range] : [] };
    }),
  );
const planOf = (...lines: string[]) => checkPlan(planBuilding(bookOf(...lines)), blameInCode).devices;

describe('the planner', () => {
  test.for([
    ['Garden light|1.001', 'BinarySwitch light'],
    ['Pond|1.001|Lighting', 'BinarySwitch light doubtful'],
    ['Teichpumpe schalten|1.001|Licht', 'BinarySwitch pump doubtful'],
    ['Licht Pumpenraum|1.001', 'BinarySwitch light'],
    ['Markise Terrasse auf/ab|1.008', 'Cover awning'],
    ['Skylight up/down|1.008', 'Cover window doubtful'],
    ['North window up/down|1.008|Shutters', 'Cover shutter'],
    ['Projector up/down|1.008|Blinds', 'Cover undefined'],
    ['Garage door up/down|1.008|Blinds', 'Cover garage doubtful'],
    ['Gate switch|1.001', 'Door gate doubtful'],
    ['Front door lock|1.001', 'Lock lock doubtful'],
    ['Stove switch|1.001', 'BinarySwitch stove doubtful'],
    ['Bath window|1.019', 'BinarySensor window'],
    ['Bath window closed|1.002', 'BinarySensor undefined'],
    ['Hall smoke alarm|1.005', 'BinarySensor smoke'],
    ['Water meter|12.1200', 'Sensor water'],
    ['Water temperature|9.001', 'Sensor undefined'],
    ['Dryer|13.010', 'Sensor energy'],
    ['Boiler programme|20.103', 'Value undefined doubtful'],
  ])('makes of %s a %s', ([line, expected]) => {
    const made = planOf(line).map(
      ({ kind, purpose, sure }) => `${kind} ${purpose}${sure ? '' : ' doubtful'}`,
    );
    expect(made).toEqual([expected]);
  });

  test('gives a door its contact, and not the status of its relay', () => {
    const [door, ...rest] = planOf(
      'Garage door switch|1.001',
      'Garage door status|1.001',
      'Garage door contact|1.019',
    );
    expect(door.options).toEqual({ ga: '1/0/1', pulse: 500, closed: { ga: '1/0/3', invert: true } });
    expect(rest).toMatchObject([
      { kind: 'BinarySensor', purpose: 'garage', options: { ga: '1/0/3', dpt: '1.019' } },
    ]);
  });

  test('is sure of a value with a status, unless it is guarded', () => {
    const pairOf = (name) => planOf(`${name}|5.010`, `${name} status|5.010`);
    const options = { ga: '1/0/1', status_ga: '1/0/2', dpt: '5.010' };
    expect(pairOf('Radio station')).toMatchObject([{ kind: 'Value', sure: true, options }]);
    expect(pairOf('Sauna oven programme')).toMatchObject([{ kind: 'Value', purpose: 'stove', sure: false }]);
  });

  test('adds the rarer addresses of a thermostat and a lamp', () => {
    const devices = planOf(
      'Office temperature|9.001',
      'Office setpoint status|9.001',
      'Office setpoint shift|1.007',
      'Office humidity|9.007',
      'Office HVAC fan speed|5.001',
      'Office HVAC swing|1.001',
      'Hall light|1.001',
      'Hall light brightness|5.001',
      'Hall light hue|5.003',
      'Hall light saturation|5.001',
      'Bath temperature|9.001',
      'Bath setpoint|9.001',
      'Bath fan speed|5.001',
    );
    const device = (id) => devices.find((each) => each.id === id);
    expect(device('1-0-1').options).toMatchObject({
      step: '1/0/3',
      humidity: '1/0/4',
      fanSpeed: '1/0/5',
      swing: '1/0/6',
    });
    expect(device('1-0-4').kind).toBe('Sensor');
    expect(device('1-0-7')).toMatchObject({ kind: 'Light', options: { hue: '1/0/9', saturation: '1/0/10' } });
    expect(device('1-0-11').options).not.toHaveProperty('fanSpeed');
  });

  test.for([
    ['Office HVAC fan auto', '1/0/4'],
    ['Office HVAC fan auto/manual', undefined],
  ])('"%s" as the automatic fan of a thermostat gives %s', ([name, address]) => {
    const names = ['Office temperature|9.001', 'Office setpoint|9.001', 'Office HVAC fan speed|5.001'];
    const { devices } = planBuilding(bookOf(...names, `${name}|1.001`));
    const { options } = devices.find(({ kind }) => kind === 'Thermostat');
    expect([options.fanSpeed, options.fanAuto]).toEqual(['1/0/3', address]);
  });

  test.for(['YAML', 'JSON'])(
    'an update of %s adds purposes, keeps a switch a switch, and keeps what a person has said',
    (form) => {
      const book = bookOf('Garden light|1.001', 'Gate switch|1.001', 'Gate status|1.001', 'Hall light|1.001');
      const fresh = planBuilding(book);
      const options = { ga: '1/0/2', status_ga: '1/0/3' };
      const devices = fresh.devices
        .map((device) => ({ ...device, purpose: undefined }))
        .map((device) => (device.kind === 'Door' ? { ...device, kind: 'BinarySwitch', options } : device));
      const old = { ...fresh, devices } as typeof fresh;
      const file = parseBuilding(form === 'JSON' ? JSON.stringify(old) : buildingText(old, book), 'house');
      const edited = editBuilding(file, [setKey('1-0-4', 'purpose', 'pump')]);
      const updated = parseBuilding(updateBuilding(edited, fresh, book).text, 'house');
      expect(updated.plan.devices).toMatchObject([
        { purpose: 'light' },
        { kind: 'BinarySwitch', purpose: 'gate' },
        { purpose: 'pump' },
      ]);
      expect(updated.plan.devices[1].options).toEqual(options);
      expect(updateBuilding(updated, fresh, book).text).toBe(updated.text);
    },
  );
});
