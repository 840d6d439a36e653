import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Building, loadBuilding } from '../../src/building';
import { scratch } from '../support/process';
import { opened, simulated } from '../support/simulated';
import { bookOf, pair } from './books';

const DEVICES = [
  {
    name: 'Ceiling',
    room: 'Ground floor/Kitchen',
    kind: 'Dimmer',
    options: { ...pair('1/0/1', '1/1/1'), listen_ga: '0/0/1', brightness: '1/2/1' },
  },
  { name: 'Ceiling', room: 'Ground floor/Hall', kind: 'BinarySwitch', options: { ga: '1/0/2' } },
  { name: 'Blind', room: 'Ground floor/Kitchen', kind: 'Cover', options: { ga: '2/0/1' } },
  { name: 'Pump', kind: 'BinarySwitch', sure: false, why: 'a guess', options: pair('3/0/1', '3/1/1') },
  {
    name: 'Awning',
    room: 'Garden',
    kind: 'Cover',
    sure: false,
    options: { ga: '3/0/2', step: '3/0/3', travelTime: 5000 },
  },
];
const failure = (code: string, message = '') =>
  expect.objectContaining({ code, message: expect.stringContaining(message) });

async function built(options = {}) {
  const { simulator, spec, bus } = await simulated({ house: false });
  const { connection } = await opened({ ...spec, ...options });
  const building = new Building({ devices: DEVICES }, connection);
  onTestFinished(() => building.dispose());
  const sent = (service: string) =>
    bus.filter((telegram) => telegram.service === service).map(({ destination }) => destination);
  return { simulator, connection, building, sent };
}

describe('a building', () => {
  test('gives devices by id, name, room and kind', async () => {
    const { building } = await built();
    const [dimmer, hall, blind, , awning] = building.devices;
    expect(dimmer).toMatchObject({
      id: '1-0-1',
      name: 'Ceiling',
      room: 'Ground floor/Kitchen',
      kind: 'Dimmer',
      sure: true,
    });
    for (const name of ['1-0-1', 'Kitchen/Ceiling', 'ground floor / kitchen / CEILING'])
      expect(building.device(name)).toBe(dimmer);
    expect(building.device('Blind', 'Cover')).toBe(blind);
    const ids = (devices) => devices.map(({ id }) => id);
    expect(ids(building.ofKind('Cover'))).toEqual([blind.id, awning.id]);
    expect(ids(building.room('Kitchen').lights)).toEqual([dimmer.id]);
    expect(ids(building.room('Ground floor').devices)).toEqual([dimmer.id, hall.id, blind.id]);
    expect(building.rooms.map(({ name }) => name)).toEqual(['Kitchen', 'Hall', 'Garden']);

    expect(() => building.device('Ceiling')).toThrow(
      failure('AMBIGUOUS_NAME', "1-0-2 'Ground floor/Hall/Ceiling'"),
    );
    expect(() => building.device('Blnid')).toThrow(
      failure('UNKNOWN_NAME', "did you mean 'Ground floor/Kitchen/Blind'?"),
    );
    expect(() => building.device('Blind', 'Dimmer')).toThrow(failure('INVALID_ARGUMENT'));
    expect(() => building.room('Attic')).toThrow(failure('UNKNOWN_NAME'));
    expect(() => building.ofKind('Blind')).toThrow(failure('INVALID_ARGUMENT'));
  });

  test('reads only status addresses, and tells of every change and error in one place', async () => {
    const { building, simulator, sent } = await built();
    const [changes, errors] = [[], []];
    building.on('change', ({ name }, old, state) => changes.push([name, old, state]));
    building.on('error', (error, { name }) => errors.push([name, error.code]));
    await vi.waitFor(() => expect(sent('GroupValue_Read')).toEqual(['1/1/1', '3/1/1']), 5000);
    await simulator.write('1/1/1', true, '1.001');
    await simulator.write('3/1/1', true, '1.001');
    await simulator.write('1/2/1', 21, '9.001');
    await vi.waitFor(() => expect(errors).toEqual([['Ceiling', 'INVALID_LENGTH']]), 5000);
    expect(changes).toEqual([
      ['Ceiling', { on: null, brightness: null }, { on: true, brightness: null }],
      ['Pump', null, true],
    ]);
  });

  test("sends only the last of a slider's waiting values", async () => {
    const { building, sent } = await built();
    await Promise.all(
      Array.from({ length: 50 }, (_, n) => building.device('1-0-1').set({ brightness: n + 1 })),
    );
    expect(sent('GroupValue_Write').length).toBeLessThan(4);
    expect(building.device('1-0-1').state.brightness).toBe(50);
  });

  test('sends nothing for a doubtful device, by any way', async () => {
    const { building, sent } = await built();
    const [pump, awning] = [building.device('Pump'), building.device('Awning')];
    await expect(pump.switchOn()).rejects.toEqual(failure('DOUBTFUL_DEVICE', 'a guess'));
    const commands = [
      pump.set({ on: true }),
      pump.toggle(),
      pump.write(1),
      pump.control.write(1),
      pump.status.write(1),
      awning.close(),
      awning.stop(),
      awning.step('up'),
      awning.setPosition(30),
    ];
    const results = await Promise.allSettled(commands);
    expect(results.map(({ reason }) => reason?.code)).toEqual(commands.map(() => 'DOUBTFUL_DEVICE'));
    expect(() => (pump.sure = true)).toThrow(TypeError);
    await building.device('Blind').close();
    expect(sent('GroupValue_Write')).toEqual(['2/0/1']);
    expect(pump.state).toBe(null);
  });

  test('refuses a value that would be changed, also on a connection that is not strict', async () => {
    const { connection, sent } = await built();
    const count = { kind: 'ExposedValue', options: { ga: '4/0/1', dpt: '5.010' } };
    const devices = [
      count,
      { kind: 'BinarySwitch', options: { ga: '4/0/2' } },
      { kind: 'Light', options: { ga: '4/0/3', brightness: { ga: '4/0/4', dpt: '5.004' } } },
      { ...count, options: { ...count.options, ga: '4/0/5', strict: false } },
    ];
    const building = new Building({ devices }, connection);
    onTestFinished(() => building.dispose());
    const [value, lamp, light, lenient] = building.devices;
    const refused = (command) => expect((async () => command())()).rejects.toEqual(failure('INVALID_VALUE'));
    await refused(() => value.set(2.9));
    await refused(() => lamp.control.write(21.5));
    // No part of the command goes out.
    await refused(() => light.set({ on: true, brightness: 40.5 }));
    expect([value.state, lamp.state]).toEqual([null, null]);
    await lenient.set(2.9);
    expect(sent('GroupValue_Write')).toEqual(['4/0/5']);
  });

  test('takes no command once it is disposed', async () => {
    const { building } = await built();
    building.dispose();
    expect(() => building.device('Blind').close()).toThrow(failure('DISPOSED'));
  });

  test('names the place of a fault, in code and in a file', async () => {
    const { connection } = await built({ addressBook: bookOf('7/0/1 1.001 Lamp\n7/0/2 9.001 Temperature') });
    expect(() => new Building({ devices: [{ kind: 'Fan', sur: false }] }, connection)).toThrow(
      failure('INVALID_BUILDING', 'plan.devices[0].sur: unknown key'),
    );
    expect(() => new Building({ devices: [] })).toThrow(failure('INVALID_ARGUMENT'));
    const path = join(scratch(), 'house.yaml');
    for (const [wrong, cause] of [
      ['Lmap', "no group address is named 'Lmap'"],
      ['7/0/2', 'brightness needs DPT'],
    ]) {
      writeFileSync(path, `devices:\n- kind: Dimmer\n  options:\n    ga: Lamp\n    brightness: ${wrong}\n`);
      await expect(loadBuilding(path, connection)).rejects.toEqual(
        failure('INVALID_BUILDING', `house.yaml, line 5: ${cause}`),
      );
    }
  });
});
