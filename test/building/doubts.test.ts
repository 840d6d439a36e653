import { expect, test } from 'vitest';
import { actuator, brief, planOf, project } from './books';

const kinds = (text: string, options = {}) => brief(planOf(text, options)).map(([kind]) => kind);

test('a lone bit among lights is doubtful if an unknown word may say what it does', () => {
  const plan = planOf(`# Beleuchtung | Flur
    1/0/0 1.001 Hand Flur Schalten
    1/0/1 1.001 Küche schalten
    1/0/2 1.001 Spiegel Licht
    1/0/3 1.001 Nische schalten
    1/0/4 1.001 Nische Status`);
  expect(plan.devices.map(({ sure }) => sure)).toEqual([false, true, true, true]);
  expect(plan.devices[0].why).toContain('nothing says what 1/0/0 switches');
});

test('a name that adds an unknown word to that of a lamp is doubtful, in the plural too', () => {
  expect(kinds('1/0/1 1.001 Cellar light\n1/0/2 1.001 Cellar IR lights')).toEqual([
    'BinarySwitch',
    'BinarySwitch?',
  ]);
});

test('two names that end in different letters may be a command and its status, unless the letters count', () => {
  const two = (letter: string) => kinds(`1/0/1 1.001 Socket 1 A\n1/0/2 1.001 Socket 1 ${letter}`);
  expect(two('S')).toEqual(['BinarySwitch?', 'BinarySwitch?']);
  expect(two('B')).toEqual(['BinarySwitch', 'BinarySwitch']);
});

test('the only set point beside a shift may be a status', () => {
  const beside = (name: string) =>
    kinds(`3/0/1 9.001 Hall temperature\n3/0/2 9.001 Hall ${name}\n3/0/3 9.002 Hall set point shift`);
  expect(beside('set point')).toEqual(['Thermostat?']);
  expect(beside('base set point')).toEqual(['Thermostat']);
});

test('a range of templates holds no sure device', () => {
  const under = (range: string) => kinds(`# ${range} | Lights\n9/0/1 1.001 Lamp\n9/0/2 1.001 Lamp status`);
  expect([under('Template'), under('House')]).toEqual([['BinarySwitch?'], ['BinarySwitch']]);
});

test("an address that an output obeys may still be a detector's", () => {
  const devices = [actuator('Switch actuator', 'A | Output A | Switch | 1.001 | w | 1/0/1')];
  expect(kinds('1/0/1 1.001 Presence kitchen', project({ devices }))).toEqual(['BinarySwitch?']);
  expect(kinds('1/0/1 1.001 Kitchen', project({ devices }))).toEqual(['BinarySwitch']);
});

test('a command that mentions a window is no sensor, which would be read', () => {
  expect(kinds('# Scenes | Lounge\n3/0/0 1.001 Television and window')).toEqual([]);
  expect(kinds('# Lounge\n3/0/0 1.001 Window')).toEqual(['BinarySensor']);
});
