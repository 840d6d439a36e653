import { expect, it, vi } from 'vitest';
import { bridgedHouse } from './support';

const soon = (check: () => unknown) => vi.waitFor(check, { timeout: 20_000, interval: 5 });
const only = (kind, options) => ({ plan: { devices: [{ id: 'it', kind, options }] } });

it('retains the state of a cover that has nothing but command addresses', async () => {
  const { ask, on } = await bridgedHouse(only('Cover', { ga: '1/0/10', travelTime: 60_000 }));
  await ask('device/it/set', 'down');
  expect(on('device/it').at(-1)).toMatchObject({ retain: true, body: { moving: 'down' } });
});

it("keeps Home Assistant's own form of a state up to date", async () => {
  const { ask, on } = await bridgedHouse(only('Dimmer', { ga: '1/0/2' }));
  await ask('device/it/set', 'on');
  expect(on('device/it/ha').map(({ body }) => body.state)).toEqual([null, 'ON']);
});

it('says when the bus goes and comes', async () => {
  const { simulator, on } = await bridgedHouse({ plan: undefined });
  simulator.hangUp();
  await soon(() => expect(on('bus').map(({ body }) => body)).toEqual(['online', 'offline', 'online']));
});

it('refuses an old read', async () => {
  const { ask, bus } = await bridgedHouse({ plan: undefined });
  expect([(await ask('address/2/0/1/get', '{"time":0}')).error, bus]).toEqual(['EXPIRED', []]);
});

it('disposes of its devices and ends its metrics when it closes', async () => {
  const { bridge } = await bridgedHouse({ ...only('BinarySwitch', { ga: '1/0/1' }), metrics: { port: 0 } });
  expect(await (await fetch(bridge.metricsUrl)).text()).toContain('knxwire_broker_up 1');
  await bridge.close();
  expect(() => bridge.building.device('it').set({ on: true })).toThrow(/disposed/);
  await expect(fetch(bridge.metricsUrl)).rejects.toThrow(/fetch failed/);
});
