import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dpt } from '../../src/dpt';
import { AddressBook } from '../../src/ets';
import { serveMetrics } from '../../src/service/metrics/index';
import { needProgram } from '../support/needs';
import { run, scratch, start, startCli } from '../support/process';
import { opened, simulated } from '../support/simulated';
import { bridged, freePort, startMosquitto, until } from './mosquitto';

async function check(context, url: string, headers = {}): Promise<string> {
  const input = await (await fetch(url, { headers })).text();
  const result = await run(needProgram(context, 'promtool'), ['check', 'metrics'], { input });
  expect(result).toEqual({ status: 0, stdout: '', stderr: '' });
  // promtool lets a series pass twice.
  const series = input.match(/^knxwire_.* /gm)!;
  expect(new Set(series).size).toBe(series.length);
  return input;
}

test('promtool accepts the values of all types', async (context) => {
  const types = dpt.list().filter(({ kind }) => kind === 'number');
  const entries = types.map(({ id }, index) => ({
    address: `1/${index >> 8}/${index & 255}`,
    name: 'Same',
    dpt: id,
  }));
  const { spec } = await simulated({ house: false });
  const { connection } = await opened({ ...spec, addressBook: new AddressBook(entries) });
  const server = await serveMetrics(connection, { port: 0 });
  context.onTestFinished(() => server.close());
  await Promise.all(
    types.map(({ min = 0, max = 1 }, index) =>
      connection.write(entries[index].address, Math.min(max, Math.max(1, min))),
    ),
  );
  expect((await check(context, server.url)).match(/^knxwire_value_timestamp/gm)).toHaveLength(types.length);
});

test('the monitor serves metrics without a page', async (context) => {
  const { gateway } = await simulated({ house: false });
  const monitor = startCli([
    'monitor',
    '-g',
    gateway,
    '--metrics',
    '0',
    '--token',
    'sesame-1234',
    '--no-config',
  ]);
  const [, url] = await monitor.printed(/Metrics: (\S+)/);
  expect((await fetch(url)).status).toBe(401);
  await until(async () =>
    expect(await check(context, url, { authorization: 'Bearer sesame-1234' })).toContain('knxwire_link_up 1'),
  );
  monitor.child.kill('SIGTERM');
  expect((await monitor.exited).status).toBe(0);
});

test('Prometheus scrapes a bridge', { timeout: 90_000 }, async (context) => {
  const broker = await startMosquitto(context);
  const { bridge, online, simulator } = await bridged(broker.url, {
    metrics: { port: 0, token: 'sesame-1234' },
  });
  const url = new URL(bridge.metricsUrl!);
  const [folder, address] = [scratch(), `127.0.0.1:${await freePort()}`];
  const job = {
    job_name: 'knx',
    scrape_interval: '1s',
    authorization: { credentials: 'sesame-1234' },
    static_configs: [{ targets: [url.host] }],
  };
  writeFileSync(join(folder, 'prometheus.yml'), JSON.stringify({ scrape_configs: [job] }));
  const flags = [
    `--config.file=${folder}/prometheus.yml`,
    `--storage.tsdb.path=${folder}/data`,
    `--web.listen-address=${address}`,
  ];
  const prometheus = start(needProgram(context, 'prometheus'), flags);
  await online();
  simulator.actuator('outside').operate({ value: -3.5 });
  const query = async (text: string) =>
    (await (await fetch(`http://${address}/api/v1/query?query=${encodeURIComponent(text)}`)).json()).data
      .result;
  await prometheus.printed(/ready to receive/);
  await until(async () =>
    expect(await query('knxwire_temperature_celsius{address="1/1/50"}')).toMatchObject([
      { metric: { name: 'Außen "Süd"\\\n' }, value: [expect.any(Number), '-3.5'] },
    ]),
  );
  expect(await query('knxwire_broker_up + knxwire_bus_up == 2')).toHaveLength(1);

  const headers = { authorization: 'Bearer sesame-1234' };
  expect(await check(context, url.href, headers)).toContain('name="heating",room="Ground floor/Kitchen"');
  await broker.kill();
  await until(async () =>
    expect(await (await fetch(new URL('/health', url), { headers })).json()).toEqual({
      healthy: false,
      link: true,
      bus: true,
      broker: false,
    }),
  );
});
