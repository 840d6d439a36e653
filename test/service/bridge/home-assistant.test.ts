import { expect, it } from 'vitest';
import { dpt } from '../../../src/dpt';
import { checkConfig } from './home-assistant-rules';
import { PLAN } from './house';
import { bridgedHouse } from './support';

const namesOf = (configs) =>
  configs.map(({ topic }) => topic.replace(/homeassistant.|knxwire_knx.|.config/g, ''));

it('announces each device with entities that keep the rules', async () => {
  const configs = (await bridgedHouse()).configs();
  for (const { topic, body } of configs) checkConfig(topic, body);
  expect(namesOf(configs).join(' ')).toBe(
    'switch/switch_on light/dimmer_light light/colour_light cover/blind_cover climate/heating_climate ' +
      'sensor/heating_valve fan/fan_fan scene/scene_scene event/scene_event sensor/outside_value sensor/mode_value ' +
      'binary_sensor/window_on event/window_event binary_sensor/button_on event/button_event ' +
      'sensor/weather_humidity sensor/weather_windSpeed binary_sensor/weather_rain text/display_text ' +
      'binary_sensor/guess_on sensor/guess_brightness sensor/guess_rgb-red sensor/guess_rgb-green sensor/guess_rgb-blue ' +
      'binary_sensor/status binary_sensor/bus',
  );
  const areas = new Map(configs.map(({ body }) => [body.device.name, body.device.suggested_area]));
  expect(areas.size).toBe(PLAN.devices.length + 1);
  expect(['dimmer', 'window', 'button', 'outside'].map((name) => areas.get(name))).toEqual([
    'Ground floor Kitchen',
    'First floor Kitchen',
    'Bath',
    undefined,
  ]);
});

it('has a valid entity for every datapoint type, and for the rarer shapes of devices', async () => {
  const devices = [
    ...dpt.list().map(({ id }, index) => ({
      kind: 'Sensor',
      options: { ga: `9/${index >> 8}/${index & 255}`, dpt: id },
    })),
    ...['5.001', '9.001', '14.056', '20.102', '28.001'].map((id, index) => ({
      kind: 'ExposedValue',
      options: { ga: `10/0/${index}`, dpt: id },
    })),
    { kind: 'Fan', options: { speed: '11/0/1', stages: 1 } },
    { kind: 'Light', options: { red: '11/0/2', green: '11/0/3', blue: '11/0/4', white: '11/0/5' } },
    { kind: 'Light', options: { xyY: '11/0/6' } },
    { kind: 'Dimmer', options: { ga: '11/0/7' } },
    { kind: 'Cover', options: { ga: '11/0/8', lock: '11/0/9' } },
    { kind: 'Cover', options: { position: '11/0/10' } },
    { kind: 'Thermostat', options: { shift: '11/0/11', controllerMode: '11/0/12', hvacStatus: '11/0/13' } },
  ].map((device) => ({ ...device, options: { ...device.options, autoread: false } }));
  const configs = (await bridgedHouse({ plan: { devices } })).configs();
  for (const { topic, body } of configs) checkConfig(topic, body);
  expect(new Set(configs.map(({ body }) => body.device.identifiers[0])).size).toBe(devices.length + 1);
  expect(new Set(configs.map(({ body }) => body.unique_id)).size).toBe(configs.length);
});

it('offers no control when read-only', async () => {
  const configs = (await bridgedHouse({ readOnly: true })).configs();
  for (const { topic, body } of configs) checkConfig(topic, body);
  expect(new Set(configs.map(({ topic }) => topic.split('/')[1]))).toEqual(
    new Set(['sensor', 'binary_sensor', 'event']),
  );
});

it('keeps its ids through a renaming, and apart between buildings', async () => {
  const ids = async (name: string, topic: string) => {
    const plan = { devices: [{ kind: 'BinarySwitch', name, room: name, options: { ga: '1/0/1' } }] };
    const [{ topic: where, body }] = (await bridgedHouse({ plan, topic })).configs();
    return [where, body.unique_id, body.device.identifiers[0]];
  };
  const first = await ids('Lamp', 'knx');
  expect(first).toEqual([
    'homeassistant/switch/knxwire_knx/1-0-1_on/config',
    'knxwire_knx_1-0-1_on',
    'knxwire_knx_1-0-1',
  ]);
  expect(await ids('Renamed', 'knx')).toEqual(first);
  expect(new Set([...(await ids('Lamp', 'a/b')), ...(await ids('Lamp', 'a-b'))]).size).toBe(6);
});

it("translates Home Assistant's commands for lights and thermostats", async () => {
  const { ask, writes } = await bridgedHouse();
  for (const [id, command, expected] of [
    ['colour', { state: 'ON', color: { r: 1, g: 2, b: 3 } }, '1/0/5=01 1/0/7=010203'],
    ['colour', { state: 'ON', brightness: 40 }, '1/0/6=66'],
    ['colour', { state: 'OFF' }, '1/0/5=00'],
    ['colour', { state: 'ON', color: { x: 1, y: 1 } }, ''],
    ['colour', { brightness: 40 }, ''],
    ['heating', { mode: 'cool' }, '1/0/23=01 1/0/24=00'],
    ['heating', { mode: 'off' }, '1/0/23=00'],
    ['heating', { mode: 'dry' }, ''],
  ] as const) {
    const { error } = await ask(`device/${id}/ha/set`, JSON.stringify(command));
    expect([command, writes(), error]).toEqual([command, expected, expected ? undefined : 'INVALID_VALUE']);
  }
});
