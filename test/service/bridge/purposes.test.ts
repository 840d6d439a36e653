import { expect, it, vi } from 'vitest';
import { planBuilding } from '../../../src/building';
import { parseBuilding } from '../../../src/building/file/read';
import { updateBuilding } from '../../../src/building/file/update';
import { buildingText } from '../../../src/building/file/write';
import { AddressBook } from '../../../src/ets';
import { platformChange } from '../../../src/building/platform';
import { describeDevice, DEVICE_KINDS } from '../../../src/devices/kinds';
import { purposesOf } from '../../../src/devices/purpose';
import { dpt } from '../../../src/dpt';
import { checkConfig } from './home-assistant-rules';
import { bridgedHouse } from './support';

/** The configs of a bridge for these devices, by `platform/id_key`. */
async function announced(devices) {
  const quiet = devices.map((each) =>
    /Exposed|Clock/.test(each.kind) ? each : { ...each, options: { autoread: false, ...each.options } },
  );
  const house = await bridgedHouse({ plan: { devices: quiet } });
  for (const { topic, body } of house.configs()) checkConfig(topic, body);
  const entries = house
    .configs()
    .map(({ topic, body }) => [topic.replace(/homeassistant.|knxwire_knx.|.config/g, ''), body]);
  return {
    ...house,
    entities: Object.fromEntries(entries.filter(([name]) => name.includes('_', name.indexOf('/')))),
  };
}
const device = (id, kind, purpose, options = {}, more = {}) => ({
  id,
  kind,
  purpose,
  options: { ga: '8/0/0', ...options },
  ...more,
});

it('takes the platform and the class from a stated purpose', async () => {
  const { entities, ask, writes } = await announced([
    device('plain', 'BinarySwitch', undefined),
    device('lamp', 'BinarySwitch', 'light'),
    device('socket', 'BinarySwitch', 'socket'),
    device('extractor', 'BinarySwitch', 'fan'),
    device('tap', 'BinarySwitch', 'valve'),
    device('blower', 'Dimmer', 'fan', { brightness: '8/0/1' }),
    device('pump', 'Dimmer', 'pump', { brightness: '8/0/1' }),
    device('awning', 'Cover', 'awning'),
    device('garage', 'Door', 'garage', { pulse: 100, closed: '8/0/2' }),
    device('opener', 'Door', undefined, { pulse: 100 }),
    device('lock', 'Lock', undefined),
    device('water', 'Sensor', 'water', { dpt: '12.001', factor: 0.001, unit: 'm3' }),
    device('gas', 'Sensor', 'gas', { dpt: '14.076' }),
    device('air', 'Sensor', 'co2', { dpt: '9.008' }),
    device('window', 'BinarySensor', 'window'),
    device('shut', 'BinarySensor', 'window', { dpt: '1.009' }),
    device('secret', 'BinarySwitch', 'light', {}, { hidden: true }),
  ]);
  const shown = Object.entries(entities).filter(([name]) => !name.startsWith('event'));
  expect(shown.map(([name, config]) => `${name} ${config.device_class ?? config.icon ?? ''}`.trim())).toEqual(
    [
      'switch/plain_on',
      'light/lamp_light',
      'switch/socket_on outlet',
      'fan/extractor_fan',
      'valve/tap_valve',
      'fan/blower_fan',
      'switch/pump_on',
      'number/pump_brightness',
      'cover/awning_cover awning',
      'cover/garage_cover garage',
      'button/garage_trigger',
      'button/opener_trigger mdi:door',
      'lock/lock_lock',
      'sensor/water_value water',
      'sensor/gas_value gas',
      'sensor/air_value carbon_dioxide',
      'binary_sensor/window_on window',
      'binary_sensor/shut_on',
    ],
  );
  await ask('device/lamp/ha/set', '{"state":"ON"}');
  await ask('device/lock/set', 'UNLOCK');
  expect(writes()).toBe('8/0/0=01 8/0/0=00');
});

it('keeps the rules for every kind with every purpose, and guards exactly the guarded controls', async () => {
  const options = { Thermostat: { setpoint: '8/0/0' }, Scene: { ga: '8/0/0', scene: 1 } };
  const devices = DEVICE_KINDS.flatMap((kind) =>
    purposesOf(kind).map((purpose) => ({
      id: `${kind}-${purpose}`,
      kind,
      purpose,
      options: options[kind] ?? { ga: '8/0/0', ...(/^Sensor|Value/.test(kind) && { dpt: '1.001' }) },
    })),
  );
  const { entities } = await announced(devices);
  for (const { id, kind, purpose, options: given } of devices) {
    const own = Object.entries(entities).filter(([name]) => name.includes(`/${id}_`));
    const guarded = describeDevice(kind, { ...given, purpose }).guarded;
    expect(own.length, id).toBeGreaterThan(0);
    for (const [name, config] of own)
      expect(config.entity_category, name).toBe(
        guarded && !/sensor\/|^event/.test(name) ? 'config' : undefined,
      );
  }
  expect(entities['cover/Cover-garage_cover'].entity_category).toBe('config');
});

it('leaves a lamp a switch until a building file states its purpose, and an update says so', async () => {
  const book = new AddressBook([
    { address: '1/0/1', name: 'Kitchen ceiling light switch', dpt: '1.001' },
    { address: '1/1/1', name: 'Kitchen ceiling light status', dpt: '1.011' },
  ]);
  const plan = planBuilding(book);
  expect(plan.devices).toMatchObject([{ kind: 'BinarySwitch', purpose: 'light', sure: true }]);
  const platform = async (given) => (await bridgedHouse({ plan: given })).configs()[0].topic.split('/')[1];
  expect(await platform({ devices: plan.devices.map((each) => ({ ...each, name: 'Lamp' })) })).toBe('switch');

  const earlier = { ...plan, devices: plan.devices.map(({ purpose: _purpose, ...rest }) => rest) };
  const file = parseBuilding(buildingText(earlier, book), 'building.yaml');
  expect(await platform(file.plan)).toBe('switch');
  const { text, changes } = updateBuilding(file, plan, book);
  expect(changes).toContainEqual(expect.stringMatching(/^! 1-0-1 .*its switch becomes a light/));
  expect(await platform(parseBuilding(text, 'building.yaml').plan)).toBe('light');
});

it('warns of a purpose only where Home Assistant will treat the device otherwise', () => {
  const change = (kind, before, after) =>
    platformChange(
      device('a', kind, before, {}, { sure: true }),
      device('a', kind, after, {}, { sure: true }),
    );
  expect(change('BinarySwitch', undefined, 'light')).toMatch(/switch becomes a light/);
  expect(change('Dimmer', undefined, 'fan')).toMatch(/light becomes a fan/);
  expect(change('Cover', undefined, 'garage')).toMatch(/actions on its area leave it out/);
  expect([
    change('BinarySwitch', undefined, 'socket'),
    change('Dimmer', undefined, 'light'),
    change('Cover', undefined, 'blind'),
  ]).toEqual([undefined, undefined, undefined]);
});

it('gives a value of any type a control, and leaves a served choice its sensor', async () => {
  const values = dpt
    .list()
    .map(({ id }, index) =>
      device(id.replace('.', '-'), 'Value', undefined, { ga: `9/${index >> 8}/${index & 255}`, dpt: id }),
    );
  const { entities, ask, writes, on } = await announced([
    ...values,
    device('mode', 'ExposedValue', undefined, { dpt: '20.102' }),
  ]);
  const controls = Object.keys(entities).filter((name) => entities[name].command_topic);
  expect(values.filter(({ id }) => !controls.some((name) => name.includes(`/${id}_`)))).toEqual([]);
  expect(Object.keys(entities)).toEqual(
    expect.arrayContaining([
      'switch/1-001_value',
      'button/1-017_value',
      'button/1-008_value-1',
      'number/9-001_value',
      'select/20-102_value',
      'text/11-001_value',
      'sensor/mode_value',
      'select/mode_value-set',
    ]),
  );
  await ask('device/11-001/set/value', '"2031-05-04"');
  expect(writes()).toMatch(/=04051f$/);
  expect(on('device/11-001/ha').at(-1).body).toEqual({ value: '2031-05-04' });
});

it('offers a thermostat only the choices that it takes', async () => {
  const thermostat = (id, options) => ({ id, kind: 'Thermostat', options });
  const { entities } = await announced([
    thermostat('reports', {
      mode: '8/0/1',
      setpoint: { status_ga: '8/0/2' },
      heating: { status_ga: '8/0/3' },
      power: { status_ga: '8/0/4' },
    }),
    thermostat('takes', { setpoint: '8/0/2', heating: '8/0/3', power: '8/0/4' }),
  ]);
  expect(entities['climate/takes_climate']).toMatchObject({
    modes: ['off', 'heat', 'cool'],
    temperature_command_topic: expect.any(String),
  });
  expect(entities['climate/reports_climate'].modes).toEqual(['heat_cool']);
  expect(entities['climate/reports_climate']).not.toHaveProperty('temperature_state_topic');
  expect(Object.keys(entities)).toEqual(
    expect.arrayContaining([
      'sensor/reports_setpoint',
      'binary_sensor/reports_heating',
      'binary_sensor/reports_on',
    ]),
  );
});

it("translates a thermostat's fan modes and a maker's own modes", async () => {
  const options = {
    controllerMode: '8/0/1',
    controllerModes: { cool: 1, heat: 4 },
    fanSpeed: '8/0/2',
    fanStages: 2,
    fanAuto: '8/0/3',
  };
  const { entities, ask, writes, on } = await announced([{ id: 'air', kind: 'Thermostat', options }]);
  expect(entities['climate/air_climate']).toMatchObject({
    modes: ['heat', 'cool'],
    fan_modes: ['auto', 'off', '1', '2'],
  });
  for (const command of [{ mode: 'heat' }, { mode: 'dry' }, { fan: 'auto' }, { fan: '3' }, { fan: '2' }])
    await ask('device/air/ha/set', JSON.stringify(command));
  expect(writes()).toBe('8/0/1=04 8/0/3=01 8/0/3=00 8/0/2=02');
  expect(on('device/air/ha').at(-1).body).toMatchObject({ mode: 'heat', fan: '2' });
});

it('keeps the brightness under a new colour, limits a white to the lamp, and leaves a blind without status both arrows', async () => {
  const { entities, ask, writes, on } = await announced([
    { id: 'rgb', kind: 'Light', options: { rgb: '8/0/1' } },
    device('white', 'Light', undefined, {
      brightness: '8/0/2',
      colourTemperature: { ga: '8/0/3', dpt: '5.001' },
    }),
    device('blind', 'Cover', undefined, { ga: '8/0/4' }),
    device('told', 'Cover', undefined, { ga: '8/0/4', position: { status_ga: '8/0/5' } }),
  ]);
  await ask('device/rgb/ha/set', '{"state":"ON","color":{"r":255,"g":0,"b":0},"brightness":20}');
  await ask('device/rgb/ha/set', '{"state":"ON","color":{"r":0,"g":0,"b":255}}');
  expect(writes()).toBe('8/0/1=330000 8/0/1=000033');
  expect(on('device/rgb/ha').at(-1).body).toMatchObject({ brightness: 20, color: { r: 0, g: 0, b: 255 } });
  await ask('device/white/ha/set', '{"state":"ON","brightness":100,"color_temp":2000}');
  expect(writes().split(' ').toSorted()).toEqual(['8/0/2=ff', '8/0/3=00']);
  expect(['blind', 'told'].map((id) => entities[`cover/${id}_cover`].optimistic)).toEqual([true, undefined]);
});

it('proposes entity ids that tell equal names apart', async () => {
  const named = (id, name, room) => device(id, 'BinarySwitch', undefined, {}, { name, room });
  const { entities } = await announced([
    named('a', 'Ceiling light', 'Up/Küche'),
    named('b', 'ceiling-light', 'Hall'),
    named('c', 'Ceiling light', 'Hall'),
    named('d', 'Desk', 'Hall'),
  ]);
  expect(Object.values(entities).map((config) => config.object_id)).toEqual([
    'küche_ceiling_light',
    'hall_ceiling_light_b',
    'hall_ceiling_light_c',
    undefined,
  ]);
  expect(entities['switch/a_on'].default_entity_id).toBe('switch.küche_ceiling_light');
});

it('starts a fan at the speed that follows its "ON", and holds back nothing else', async () => {
  const { post, results, writes } = await announced([
    { id: 'fan', kind: 'Fan', options: { speed: '8/0/1', stages: 3 } },
  ]);
  const send = async (...commands) => {
    const due = results().length + commands.length;
    for (const [command, payload] of commands) post(`device/fan/set/${command}`, payload);
    await vi.waitFor(() => expect(results()).toHaveLength(due), 10_000);
    return writes();
  };
  expect(await send(['on', 'ON'], ['speed', '1'])).toBe('8/0/1=01');
  expect(await send(['on', 'OFF'])).toBe('8/0/1=00');
  expect(await send(['on', 'ON'], ['on', 'OFF'])).toMatch(/8\/0\/1=00$/);
  expect(await send(['on', 'ON'])).toBe('8/0/1=01');
});

it('publishes every scene call and retains none, and shows floats in their fewest digits', async () => {
  const { simulator, on, broker, entities } = await announced([
    device('keys', 'Sensor', undefined, { dpt: '17.001' }),
    device('flow', 'Sensor', undefined, { ga: '8/0/1', dpt: '13.002' }),
  ]);
  for (const scene of [4, 5]) simulator.write('8/0/0', scene, '17.001');
  simulator.write('2/0/5', 21.1, '14.068');
  await vi.waitFor(() => expect(on('address/2/0/5').at(-1).body.value).toBe(21.1), 10_000);
  expect(on('device/keys/event')).toMatchObject(
    [4, 5].map((value) => ({ retain: false, body: { event_type: 'value', value } })),
  );
  expect(broker.retained.get('knx/device/keys')).toBe('{"value":null}');
  expect(entities['event/keys_event']).not.toHaveProperty('enabled_by_default');
  expect(entities['sensor/flow_value']).toMatchObject({
    unit_of_measurement: 'm³/h',
    value_template: expect.stringContaining('/ 10000'),
  });
});
