// What the planner must not take for sure, because a command would then reach the wrong thing or carry the wrong value.
import { expect, test } from 'vitest';
import { actuator, brief, planOf, project } from './books';

const marks = (plan) => plan.devices.map(({ name, purpose, sure }) => [name, purpose, sure]);
const thermostatOf = (text) => planOf(text).devices.find(({ kind }) => kind === 'Thermostat').options;

test('a thermostat takes no address of a room with the same name on another floor', () => {
  const book = (floor) => `
    # Heating | Ground floor
    1/0/1 9.001 Office temperature
    1/0/2 9.001 Office setpoint
    # ${floor}
    1/1/3 5.001 Office fan speed
    1/1/4 1.007 Office setpoint shift`;
  const own = { temperature: '1/0/1', setpoint: '1/0/2' };
  expect(thermostatOf(book('Heating | First floor'))).toEqual(own);
  expect(thermostatOf(book('Heating | Others'))).toEqual({ ...own, fanSpeed: '1/1/3', step: '1/1/4' });
});

test('a door takes no contact of a door with the same name on another floor', () => {
  const closedOf = (floor) =>
    planOf(`
      # Ground floor
      1/0/1 1.001 Door on/off
      # ${floor}
      1/1/1 1.019 Door contact`).devices[0].options.closed;
  expect([closedOf('First floor'), closedOf('Inputs')]).toEqual([undefined, { ga: '1/1/1', invert: true }]);
});

test.for([
  ['Office', 'AC'],
  ['Office AC', 'AC'],
  ['Office', 'HVAC'],
])('the thermostat "%s" has the fan that is called "%s"', ([thermostat, word]) => {
  const options = thermostatOf(`
    1/0/1 9.001 ${thermostat} temperature
    1/0/2 9.001 ${thermostat} setpoint
    1/0/3 5.001 Office ${word} fan speed
    1/0/4 1.001 Office ${word} fan auto`);
  expect(options).toMatchObject({ fanSpeed: '1/0/3', fanAuto: '1/0/4' });
});

test.for([
  ['5', 'Fan?'],
  ['5.001', 'Fan'],
])('a speed of type %s makes a %s, since a byte may be a stage or a percentage', ([dpt, kind]) => {
  const plan = planOf(`
    1/0/1 1.001 Bath fan on/off
    1/0/2 ${dpt} Bath fan stage
    1/0/3 ${dpt} Bath fan stage status`);
  expect(brief(plan)).toEqual([[kind, expect.anything()]]);
});

test('a gate in a range of its own among the blinds, and a roller door, are no blinds', () => {
  const plan = planOf(`
    # Blinds | Gates
    1/0/1 1.008 Driveway up/down
    1/0/2 1.007 Driveway stop
    # Blinds | Ground floor
    1/1/1 1.008 Roller door up/down
    1/1/2 1.007 Roller door stop
    # Blinds | Terrace door
    1/2/1 1.008 Left up/down
    1/2/2 1.007 Left stop`);
  expect(marks(plan)).toEqual([
    ['Driveway', 'gate', false],
    ['Roller door', 'garage', false],
    ['Left', 'blind', true],
  ]);
});

test.for([
  ['A1', 'Garage door', 'garage', false],
  ['Light', 'Garage door', 'light', true],
  ['A1', 'Channel A lock', undefined, true],
])('"%s" on the output "%s" is for: %s', ([name, output, purpose, sure]) => {
  const objects = `A | ${output} | Switch | 1.001 | w | 1/0/1\nA | ${output} | Status | 1.001 | rt | 1/0/2`;
  const devices = [actuator('Switch actuator', objects)];
  const plan = planOf(`1/0/1 1.001 ${name} switch\n1/0/2 1.001 ${name} status`, project({ devices }));
  expect(marks(plan)).toEqual([[name, purpose, sure]]);
});

test('a scene that works a gate is guarded, whether its address or its own name says so', () => {
  const plan = planOf(`
    1/0/1 17.001 Gate scenes // 1 = Open
    1/0/2 17.001 House scenes // 1 = Dinner, 2 = Open garage door, 3 = Gate light, 4 = Lock the door`);
  expect(marks(plan)).toEqual([
    ['Open', 'gate', false],
    ['Dinner', undefined, true],
    ['Open garage door', 'garage', false],
    ['Gate light', undefined, true],
    ['Lock the door', 'door', false],
  ]);
});

test('the angle of slats and a hue are commands, and no sensors that get read', () => {
  const plan = planOf(`
    1/0/1 5.003 Kitchen blind slat angle
    1/0/2 5.003 Kitchen blind slat angle status
    1/0/3 5.003 Strip hue
    1/0/4 5.003 Wind angle`);
  const sensors = plan.devices.filter(({ kind }) => kind === 'Sensor');
  expect(sensors.map(({ options }) => options.ga)).toEqual(['1/0/2', '1/0/4']);
});
