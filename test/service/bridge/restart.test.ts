import { expect, it, onTestFinished, vi } from 'vitest';
import { Control } from '../../../src/building/control';
import { toJson } from '../../../src/common/text';
import { PLAN } from './house';
import { bridgedHouse } from './support';

const until = (check) => vi.waitFor(check, { timeout: 10_000, interval: 5 });

it('takes served values back from its retained topics, marked, and sends nothing for that', async () => {
  const given = {
    '9.001': 21.5,
    '1.001': false,
    '20.102': 3,
    '16.001': ' on ',
    '29.010': 2n ** 60n,
    '232.600': { red: 1, green: 2, blue: 3 },
    '11.001': new Date(2031, 4, 4),
    '10.001': '12:30:00',
    '19.001': new Date(2031, 4, 4, 5, 6),
  };
  const devices = Object.keys(given).map((dpt, index) => ({
    id: `v${index}`,
    kind: 'ExposedValue',
    options: { ga: `5/0/${index}`, dpt },
  }));
  const first = await bridgedHouse({ plan: { devices } });
  for (const [index, value] of Object.values(given).entries())
    await first.bridge.building.device(`v${index}`).set(value);
  const values = ({ bridge }) => bridge.building.devices.map((device) => toJson(device.values));
  const before = values(first);
  await first.bridge.close();

  const second = await bridgedHouse({ plan: { devices }, broker: first.broker });
  expect(values(second)).toEqual(before);
  expect(
    second
      .on('device/v0')
      .slice(-2)
      .map(({ body }) => body),
  ).toEqual([{ value: 21.5 }, { value: 21.5, restored: ['value'] }]);
  expect(second.writes()).toBe('');
  await second.ask('device/v0/set', '21.5');
  await until(() => expect(second.broker.retained.get('knx/device/v0')).toBe('{"value":21.5}'));
});

it('removes an entity again when Home Assistant starts, also after another restart, and only once', async () => {
  const plan = { devices: PLAN.devices.slice(0, 1) };
  const { bridge, broker } = await bridgedHouse({ plan: { devices: PLAN.devices.slice(0, 2) } });
  await bridge.close();
  await (await bridgedHouse({ plan, broker })).bridge.close();
  const { published, ask } = await bridgedHouse({ plan, broker });
  const topic = 'homeassistant/light/knxwire_knx/dimmer_light/config';
  const before = published((each) => each === topic).length;
  broker.publish('homeassistant/status', 'online');
  await until(() => expect(broker.retained.get('knx/inventory')).not.toContain('dimmer'));
  broker.publish('homeassistant/status', 'online');
  await ask('device/switch/set', 'on');
  expect(published((each) => each === topic).slice(before)).toMatchObject([
    {
      retain: false,
      body: { unique_id: 'knxwire_knx_dimmer_light', device: { identifiers: ['knxwire_knx_dimmer'] } },
    },
    { retain: false, body: '' },
  ]);
});

it('moves to a building that was loaded again without going offline', async () => {
  const { bridge, broker, connection, on, ask, writes } = await bridgedHouse({
    plan: { devices: PLAN.devices.slice(0, 2) },
  });
  const next = new Control(connection, { plan: { devices: [{ ...PLAN.devices[0], purpose: 'light' }] } });
  onTestFinished(() => next.close());
  await bridge.use(next);
  expect(await ask('device/dimmer/set', 'on')).toMatchObject({ error: 'UNKNOWN_DEVICE' });
  await ask('device/switch/set', 'on');
  expect(writes()).toBe('1/0/1=01');
  expect(
    [...broker.retained.keys()]
      .filter((topic) => /switch|dimmer/.test(topic))
      .toSorted((a, b) => a.localeCompare(b)),
  ).toEqual([
    'homeassistant/light/knxwire_knx/switch_light/config',
    'knx/device/switch',
    'knx/device/switch/ha',
  ]);
  expect(on('status').map(({ body }) => body)).toEqual(['online']);
});
