// Clients that we did not write, all at once, through one upstream tunnel; and knxd as that upstream.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { startGateway } from '../../src/gateway';
import { gatewayed } from '../gateway/support';
import { needProgram } from '../support/needs';
import { inPrivateNetwork } from '../support/private-network';
import { scratch, start, startProgram } from '../support/process';
import { opened } from '../support/simulated';
import { GATEWAY, knxtool, startKnxd, until, watchBus } from './knxd';

const COUNT = 20;
const VALUES = Array.from({ length: COUNT }, (_, n) => n);

// Each prints the writes that it hears, and sends its burst when 7/0/0 is written.
const KNX = `
  const connection = new (require('knx').Connection)({ ipAddr: '${GATEWAY}', loglevel: 'error', handlers: {
    connected: () => console.log('ready'),
    GroupValue_Write(source, address, data) {
      console.log('heard', address, data[0]);
      if (address === '7/0/0') for (let n = 0; n < ${COUNT}; n++) connection.write('7/0/1', n, 'DPT5');
    },
  } });`;

const KNXULTIMATE = `
  const { KNXClient } = require('knxultimate');
  const client = new KNXClient({ hostProtocol: 'TunnelUDP', ipAddr: '${GATEWAY}', ipPort: 3671, interface: 'knx0', loglevel: 'disable' });
  client.on('connected', () => console.log('ready'));
  client.on('indication', ({ cEMIMessage: { dstAddress, npdu } }) => {
    console.log('heard', dstAddress.toString(), npdu.dataValue[0]);
    if (dstAddress.toString() === '7/0/0') for (let n = 0; n < ${COUNT}; n++) client.write('7/0/2', n, '5.010');
  });
  client.Connect();`;

const KNXD = `
[main]
addr = 1.2.0
client-addrs = 1.2.200:50
connections = tools,tunnel
[tools]
server = knxd_tcp
systemd-ignore = false
[tunnel]
driver = ipt
ip-address = ${GATEWAY}
`;

const valuesIn = (lines: string[], pattern: string, radix = 10) =>
  lines
    .flatMap((line) => line.match(new RegExp(`${pattern} (\\w+)`))?.[1] ?? [])
    .map((text) => Number.parseInt(text, radix));

inPrivateNetwork(__filename, () => {
  test(
    'knx, knxultimate and knxd share one tunnel, and hear the bus and each other',
    { timeout: 90_000 },
    async (context) => {
      needProgram(context, 'knxtool');
      const { simulator, bus, gateway, warnings, endings } = await gatewayed(
        { host: GATEWAY, port: 3671 },
        { faults: { busDelay: 20 } },
      );
      const [knx, knxultimate] = [startProgram(KNX), startProgram(KNXULTIMATE)];
      const file = join(scratch(), 'knxd.ini');
      writeFileSync(file, KNXD);
      const knxd = start(needProgram(context, 'knxd'), [file]);
      onTestFinished(async () => {
        knxd.child.kill('SIGKILL');
        await knxd.exited;
      });
      await Promise.all([knx.printed(/ready/), knxultimate.printed(/ready/)]);
      await until(() => expect(gateway.tunnels).toHaveLength(3));
      const knxdHeard = await watchBus();

      simulator.write('7/0/0', 1, '5.010');
      for (const n of VALUES) await knxtool('groupwrite', '7/0/3', n.toString(16));
      await until(() => {
        for (const address of ['7/0/1', '7/0/2', '7/0/3']) {
          expect(bus.filter(({ destination }) => destination === address).map(({ data }) => data[0])).toEqual(
            VALUES,
          );
          expect(valuesIn(knxdHeard(), `to ${address}:`, 16)).toEqual(VALUES);
        }
        for (const address of ['7/0/2', '7/0/3'])
          expect(valuesIn(knx.output.stdout.split('\n'), address)).toEqual(VALUES);
        for (const address of ['7/0/1', '7/0/3'])
          expect(valuesIn(knxultimate.output.stdout.split('\n'), address)).toEqual(VALUES);
      });
      expect([simulator.tunnels.length, warnings, endings]).toEqual([1, [], []]);
    },
  );

  // It acknowledges nothing until its whole burst has left, so it must not be slowed down.
  test('a long burst of knx reaches a slow bus whole', async () => {
    const { simulator, bus, endings } = await gatewayed(
      { host: GATEWAY, port: 3671 },
      { faults: { busDelay: 20 } },
    );
    await startProgram(KNX.replace(`n < ${COUNT}`, 'n < 200')).printed(/ready/);
    simulator.write('7/0/0', 1, '5.010');
    await until(() => expect(bus.length + endings.length * 200).toBeGreaterThanOrEqual(200));
    expect([bus.map(({ data }) => data[0]), endings]).toEqual([Array.from({ length: 200 }, (_, n) => n), []]);
  });

  test('knxd serves as the upstream of several clients', async (context) => {
    await startKnxd(context, { routing: false });
    const knxdHeard = await watchBus();
    const gateway = await startGateway({ upstream: { ipAddr: GATEWAY }, port: 0 });
    onTestFinished(() => gateway.close());
    const clients = await Promise.all(
      [1, 2].map(() => opened({ ipAddr: gateway.host, ipPort: gateway.port })),
    );
    const heard = [];
    const results = clients.flatMap(({ connection }, index) => {
      connection.on('GroupValue_Write_7/0/9', () => heard.push(index));
      return VALUES.map((n) => connection.write(`7/0/${index}`, n, '5.010'));
    });
    expect(new Set(await Promise.all(results))).toEqual(new Set(['confirmed']));
    await knxtool('groupwrite', '7/0/9', '1');
    await until(() => {
      for (const index of [0, 1]) expect(valuesIn(knxdHeard(), `to 7/0/${index}:`, 16)).toEqual(VALUES);
      expect(heard).toHaveLength(2);
    });
  });
});
