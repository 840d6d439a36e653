import { once } from 'node:events';
import { request } from 'node:http';
import { expect, it, onTestFinished, vi } from 'vitest';
import { serveMetrics } from '../../src/service/metrics/index';
import { BOOK } from './bridge/house';
import { opened, simulated } from '../support/simulated';

async function served(options = {}) {
  const { simulator, spec } = await simulated({ house: false });
  const { connection } = await opened({ ...spec, addressBook: BOOK });
  const addresses = [{ address: '1/1/50', name: 'Other', dpt: null, room: 'Garden' }];
  const server = await serveMetrics(connection, { port: 0, ...options }, { addresses });
  onTestFinished(() => server.close());
  const text = async () => (await fetch(server.url)).text();
  return { simulator, connection, text, url: server.url };
}

it('shows each numeric value once, in its base unit and with its time', async () => {
  const { simulator, connection, text } = await served();
  simulator.write('1/1/50', 21.5, '9.001');
  simulator.write('2/0/2', 20, '5.001');
  simulator.write('2/0/3', '12', '16.001');
  simulator.write('2/0/4', 2, '13.013');
  simulator.writeRaw('2/0/1', Buffer.of(1, 2, 3));
  await connection.write('1/0/1', true);
  await vi.waitFor(() => expect(connection.stats.received).toBe(5), 10_000);
  const lines = (await text()).split('\n');
  expect(lines).toEqual(
    expect.arrayContaining([
      String.raw`knxwire_temperature_celsius{address="1/1/50",name="Außen \"Süd\"\\\n",room="Garden",dpt="9.001"} 21.5`,
      'knxwire_level_ratio{address="2/0/2",name="Level",dpt="5.001"} 0.2',
      'knxwire_energy_joules{address="2/0/4",name="Meter",dpt="13.013"} 7200000',
      'knxwire_value{address="1/0/1",name="On/off + #1",dpt="1.001"} 1',
      'knxwire_telegrams_misfit_total 1',
      'knxwire_telegrams_sent_total 1',
      'knxwire_link_up 1',
    ]),
  );
  const times = lines.filter((line) => line.startsWith('knxwire_value_timestamp_seconds'));
  expect(times).toHaveLength(4);
  expect(Number(times[0].split(' ').at(-1))).toBeCloseTo(Date.now() / 1000, -2);

  simulator.writeRaw('1/1/50', Buffer.of(0x7f, 0xff));
  await vi.waitFor(async () => expect(await text()).not.toContain('celsius'), 10_000);
  await vi.waitFor(async () => expect(await text()).toMatch(/^knxwire_bus_load_ratio 0\.\d+$/m), 10_000);
});

it("keeps the monitor's access rules, and is unhealthy without a link", async () => {
  const { connection, url } = await served({ token: 'sesame-1234' });
  const status = async (path: string, headers = {}, method = 'GET') => {
    const [response] = await once(request(new URL(path, url), { headers, method }).end(), 'response');
    return response.resume().statusCode;
  };
  const authorization = 'Bearer sesame-1234';
  expect([
    await status('/metrics'),
    await status('/health'),
    await status('/metrics', { authorization, host: 'elsewhere.example' }),
    await status('/metrics', { authorization, origin: 'http://elsewhere.example' }),
    await status('/metrics', { authorization }, 'POST'),
    await status('/', { authorization }),
    await status('/metrics', { authorization }),
    await status('/health', { authorization }),
  ]).toEqual([401, 401, 403, 403, 405, 404, 200, 200]);
  await expect(serveMetrics(connection, { port: Number(new URL(url).port) })).rejects.toThrow(
    /port is in use/,
  );
  await connection.close();
  expect(await status('/health', { authorization })).toBe(503);
});
