import { expect, it, vi } from 'vitest';
import { bridgedHouse } from './support';

it('knows a toggle again whose sender has stamped the copy with a new time', async () => {
  const { ask, writes } = await bridgedHouse();
  await ask('device/switch/set', 'off');
  const toggle = (id, age) =>
    ask('device/switch/set', JSON.stringify({ toggle: true, id, time: Date.now() - age }));
  await toggle(1, 100);
  expect(await toggle(1, 0)).toEqual({ id: 1, result: 'confirmed', duplicate: true });
  await toggle('1', 0);
  expect(writes()).toBe('1/0/1=00 1/0/1=01 1/0/1=00');
});

it('takes "off" and "on" for the same switch of a thermostat', async () => {
  const options = { power: '1/0/23', controllerMode: '1/0/26', setpoint: '1/0/21' };
  const devices = [
    { id: 'both', kind: 'Thermostat', options },
    { id: 'modes', kind: 'Thermostat', options: { controllerMode: '1/0/27' } },
  ];
  const { ask, writes } = await bridgedHouse({ plan: { devices } });
  for (const word of ['off', 'on', 'cool']) await ask('device/both/set', word);
  await ask('device/modes/set', 'off');
  expect(writes()).toBe('1/0/23=00 1/0/23=01 1/0/26=03 1/0/27=06');
});

it("switches a light on for Home Assistant's colour while the status still lags behind an off", async () => {
  const { ask, writes, simulator, on } = await bridgedHouse();
  simulator.write('1/1/5', true, '1.001');
  await vi.waitFor(() => expect(on('device/colour').at(-1).body.on).toBe(true), 10_000);
  const red = '{"state":"ON","color":{"r":255,"g":0,"b":0}}';
  writes();
  for (const payload of [red, '{"state":"OFF"}', red]) await ask('device/colour/ha/set', payload);
  expect(writes()).toBe('1/0/7=ff0000 1/0/5=00 1/0/5=01 1/0/7=ff0000');
});
