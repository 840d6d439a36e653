import { describe, expect, test } from 'vitest';
import { startSimulator } from '../../src/simulator';
import { simulated } from '../support/simulated';

const coded = (code) => expect.objectContaining({ code });
const DIMMER = {
  ga: '5/0/1',
  status_ga: '5/1/1',
  listen_ga: '0/0/1',
  brightness: { ga: '5/0/2', status_ga: '5/1/2' },
};

/** A simulator with one dimmer, and the values on its bus. */
async function withDimmer(quirks, more = {}) {
  const { simulator } = await simulated({
    house: false,
    actuators: [{ kind: 'Dimmer', name: 'Hall', options: DIMMER, quirks, ...more }],
  });
  const told = [];
  simulator.on(
    'telegram',
    ({ source, destination, value }) => source === '1.1.101' && told.push(`${destination} ${value}`),
  );
  return { simulator, told, lamp: simulator.actuator('Hall') };
}

describe('quirks', () => {
  test('a late status trails the lamp, also when it is read', async () => {
    const { simulator, told, lamp } = await withDimmer({ lateStatus: { brightness: 30 } });
    simulator.write('Hall brightness', 40);
    simulator.read('5/1/2');
    expect([lamp.state, told]).toEqual([{ on: true, brightness: 40 }, ['5/1/1 true', '5/1/2 0']]);
    expect(await simulator.waitFor('Hall brightness status', 40)).toBe(40);
  });

  test('a missing status can be read, and an unreadable one is reported', async () => {
    const { simulator, told } = await withDimmer({ missingStatus: ['ga'], unreadable: ['brightness'] });
    simulator.write('5/0/1', true);
    for (const address of ['5/1/1', '5/1/2']) simulator.read(address);
    expect(told).toEqual(['5/1/2 100', '5/1/1 true']);
  });

  test('a fade reports on its way, within the limits, and the command is echoed', async () => {
    const { simulator, told } = await withDimmer({
      fadeTime: 20,
      reportEvery: 20,
      limits: { brightness: [10, 60] },
      echo: true,
    });
    simulator.write('5/0/1', true);
    await Promise.all([simulator.waitFor('5/0/1'), simulator.waitFor('5/1/2', 60)]);
    expect(told.filter((line) => line !== '5/0/1 true')).toEqual([
      '5/1/2 20',
      '5/1/2 40',
      '5/1/1 true',
      '5/1/2 60',
    ]);
  });

  test('it is deaf while it boots, also after the bus was without power', async () => {
    const { simulator, lamp } = await withDimmer({});
    lamp.setQuirks({ bootTime: 60_000 });
    simulator.setFaults({ busOutage: true });
    simulator.setFaults({});
    simulator.write('5/0/1', true);
    expect(lamp.state.on).toBe(false);
    lamp.setQuirks({});
    lamp.restart();
    simulator.write('5/0/1', true);
    expect(lamp.state.on).toBe(true);
  });

  test('the house takes them too', async () => {
    const { simulator } = await simulated();
    simulator.actuator('Kitchen light').setQuirks({ lateStatus: 20 });
    simulator.write('Kitchen light', true);
    expect(simulator.get('Kitchen light status')).toBe(false);
    await simulator.waitFor('Kitchen light status', true);
  });
});

test('actuators share a central address, and a scene sets and learns them', async () => {
  const { simulator, lamp } = await withDimmer({}, { state: { brightness: 60 } });
  const relay = simulator.addActuator({
    kind: 'BinarySwitch',
    options: { ga: '5/0/3', listen_ga: '0/0/1' },
    state: { on: true },
  });
  simulator.addActuator({
    kind: 'Scene',
    options: { ga: '5/0/9', scene: 2 },
    effects: { Hall: { brightness: 20 } },
  });
  const scene = (byte) => (simulator.writeRaw('5/0/9', Buffer.of(byte)), lamp.state.brightness);
  simulator.write('0/0/1', false);
  expect([lamp.state.on, relay.state.on, scene(0), scene(1)]).toEqual([false, false, 0, 20]);
  lamp.operate({ brightness: 80 });
  scene(0x81);
  relay.remove();
  simulator.write('0/0/1', false);
  expect([lamp.state.on, scene(1)]).toEqual([false, 80]);
  expect(() => relay.operate({ on: true })).toThrow(coded('DISPOSED'));
});

test('a room warms up to its set point', async () => {
  const options = {
    temperature: '5/1/0',
    setpoint: { status_ga: '5/1/1' },
    shift: '5/0/2',
    shiftStep: 0.5,
    valve: '5/1/3',
  };
  const { simulator } = await simulated({ actuators: [{ kind: 'Thermostat', options, speed: 1000 }] });
  simulator.write('5/0/2', 2);
  expect([simulator.get('5/1/1'), simulator.get('5/1/3')]).toEqual([22, 50]);
  await simulator.waitFor('5/1/0', 22);
  expect(simulator.get('5/1/3')).toBe(0);
});

test.each([
  [{ kind: 'Lamp', options: {} }, /one of BinarySwitch/],
  [{ kind: 'Dimmer', options: DIMMER, quirks: { late: 5 } }, /unknown quirk 'late'/],
  [{ kind: 'Dimmer', options: DIMMER, quirks: { unreadable: ['tilt'] } }, /any of ga, brightness/],
  [{ kind: 'Dimmer', options: DIMMER, state: { brightness: 101 } }, /from 0 to 100/],
  [{ kind: 'Dimmer', options: { ...DIMMER, dim: '1/0/11' }, speed: 0 }, /speed/],
])('%j is refused, and leaves no address behind', async (options, message) => {
  const { simulator } = await simulated({ house: false });
  expect(() => simulator.addActuator(options)).toThrow(message);
  expect([simulator.addressBook.addresses, simulator.actuators]).toEqual([[], []]);
  await expect(startSimulator({ actuators: [options] })).rejects.toThrow(message);
});

test('waitFor takes a value as the bus carries it, a test, or the next value, and says why it failed', async () => {
  const { simulator } = await simulated();
  const waits = [
    simulator.waitFor('4/1/0', 42.5),
    simulator.waitFor('4/1/0', (degrees) => degrees > 20),
    simulator.waitFor('4/1/0'),
    simulator.waitFor('4/1/0', 12),
  ];
  for (const degrees of [13, 25, 42.5]) simulator.write('4/1/0', degrees);
  expect(await Promise.all(waits)).toEqual([42.48, 25, 13, 12]);
  await expect(simulator.waitFor('4/1/0', 5, { timeout: 1 })).rejects.toThrow(
    /no 5 came to 4\/1\/0.*holds 42\.48/,
  );
  await expect(simulator.waitFor('9/1/0', 5)).rejects.toEqual(coded('DPT_REQUIRED'));
  await expect(simulator.waitFor('4/1/0', 5, { signal: AbortSignal.abort() })).rejects.toEqual(
    coded('ABORTED'),
  );
  const open = expect(simulator.waitFor('4/1/0', 5)).rejects.toEqual(coded('CLOSED'));
  await simulator.close();
  await open;
});
