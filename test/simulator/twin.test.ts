import { expect, onTestFinished, test, vi } from 'vitest';
import { planBuilding } from '../../src/building';
import { AddressBook } from '../../src/ets';
import { startSimulator, type SimulatorOptions } from '../../src/simulator';

async function twin(options: SimulatorOptions) {
  const simulator = await startSimulator(options);
  onTestFinished(() => simulator.close().finally(() => vi.useRealTimers()));
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  return simulator;
}

const lamp = (room: string, number: number) =>
  ({
    id: `lamp-${number}`,
    name: 'Ceiling',
    room,
    kind: 'BinarySwitch',
    options: { ga: `7/0/${number}`, status_ga: `7/1/${number}`, listen_ga: '7/7/0' },
  }) as const;

test('lights report, blinds travel and rooms warm up', async () => {
  const simulator = await twin({
    building: {
      devices: [
        lamp('Ground floor/Hall', 1),
        lamp('Ground floor/Study', 2),
        { kind: 'Cover', options: { ga: '7/0/3', position: { status_ga: '7/1/3' }, travelTime: 20_000 } },
        { kind: 'Thermostat', options: { temperature: '7/1/4', setpoint: '7/0/4' } },
        { kind: 'Sensor', options: { ga: '7/1/5', dpt: '9.007' } },
      ],
    },
  });
  const positions: unknown[] = [];
  simulator.on('telegram', ({ destination, value }) => destination === '7/1/3' && positions.push(value));
  simulator.write('7/7/0', true);
  simulator.write('7/0/3', true);
  simulator.write('7/0/4', 22);
  await vi.advanceTimersByTimeAsync(21_000);
  expect(['7/1/1', '7/1/2', '7/1/4', '7/1/5'].map((address) => simulator.get(address))).toEqual([
    true,
    true,
    22,
    45,
  ]);
  expect(positions).toEqual([10, 20, 30, 40, 50, 60, 70, 80, 90, 100]);

  expect(simulator.actuators).toHaveLength(5);
  expect(simulator.actuator('Study/Ceiling')).toBe(simulator.actuator('lamp-2'));
  expect(() => simulator.actuator('Ceiling')).toThrow(expect.objectContaining({ code: 'AMBIGUOUS_NAME' }));
});

test('takes the plan of a project, whose other addresses and names stay', async () => {
  const addressBook = new AddressBook([
    { address: '7/0/1', name: 'Hall light switch', dpt: '1.001' },
    { address: '7/1/1', name: 'Hall light status', dpt: '1.001' },
    { address: '7/5/0', name: 'Spare' },
  ]);
  const simulator = await twin({ addressBook, building: planBuilding(addressBook) });
  simulator.write('Hall light switch', true);
  await vi.advanceTimersByTimeAsync(100);
  expect(simulator.get('Hall light status')).toBe(true);
  expect(simulator.addressBook.addresses).toHaveLength(3);
});

test.each([
  ['building.yaml', /the plan of a building/],
  [{ devices: [null] }, /the plan of a building/],
  [
    { devices: [{ name: 'Hall', kind: 'Dimmer', options: { ga: '40/0/0' } }] },
    /^the device 'Hall' of the building: /,
  ],
  [{ devices: [{ kind: 'Lamp', options: {} }] }, /^device 1 of the building: /],
])('refuses %j', async (building, message) => {
  await expect(startSimulator({ building })).rejects.toThrow(message);
});
