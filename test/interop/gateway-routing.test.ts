import { expect, onTestFinished, test } from 'vitest';
import { discover } from '../../src';
import { startGateway } from '../../src/gateway';
import { until } from '../simulator/client';
import { inPrivateNetwork } from '../support/private-network';
import { opened, simulated } from '../support/simulated';
import { cemiClient, gatewayed, numbered } from '../gateway/support';

const HOST = '192.168.77.1';
const ROUTING = { interface: 'knx0', physAddr: '1.1.200' };

inPrivateNetwork(__filename, () => {
  test('a search finds it on a network, and not on loopback', async () => {
    await gatewayed({ name: 'hidden' });
    const { gateway } = await gatewayed({ host: '0.0.0.0', tunnels: 7 });
    expect(await discover({ interface: 'knx0', timeout: 1000 })).toMatchObject([
      { name: 'knxwire gateway', ipAddr: HOST, ipPort: gateway.port, freeTunnels: 7, routing: false },
    ]);
  });

  test('as a router it joins the group, the tunnels and the bus, and reports what it loses', async () => {
    const { simulator, bus, gateway } = await gatewayed({ host: HOST, routing: true });
    const tunnel = await cemiClient(gateway);
    const { connection } = await opened(ROUTING);
    expect((await connection.readTelegram('2/1/0')).data).toEqual(Buffer.of(0x0c, 0x1a));
    expect(await tunnel.next()).toBe('29 00 bc d0 11 c8 11 00 01 00 00');
    expect(bus).toMatchObject([{ source: '1.0.1', service: 'GroupValue_Read' }]);

    const written = new Promise((resolve) => connection.on('GroupValue_Write_7/0/1', resolve));
    tunnel.send(numbered(1, 5));
    expect(await written).toBe('15.14.1');

    simulator.setFaults({ confirmation: 'negative' });
    await connection.write('1/0/1', true, '1.001');
    await until(() => connection.stats.lostByRouters === 1);
  });

  test('with routing as its upstream, each client keeps its address', async () => {
    const { bus } = await simulated({ host: HOST, routing: true });
    const gateway = await startGateway({ upstream: ROUTING, port: 0 });
    onTestFinished(() => gateway.close());
    const client = await cemiClient(gateway);
    expect(await client.ask('11 00 bc e0 00 00 11 00 01 00 00')).toMatch(/^2e 00 bc/);
    expect(await client.next()).toMatch(/^29 .* 00 40 0c 1a$/);
    expect(bus).toMatchObject([{ source: '15.14.1', origin: 'routing' }]);
  });

  test('it refuses to route on the group of its upstream, but joins two groups', async () => {
    const options = { upstream: ROUTING, host: HOST, port: 0 };
    await expect(startGateway({ ...options, routing: true })).rejects.toThrow(/another group or interface/);
    const { bus } = await simulated({ host: HOST, routing: true });
    const gateway = await startGateway({ ...options, routing: { address: '239.1.2.3' } });
    onTestFinished(() => gateway.close());
    const { connection } = await opened({ ...ROUTING, physAddr: '1.1.201', ipAddr: '239.1.2.3' });
    await connection.readTelegram('2/1/0');
    expect(bus).toMatchObject([{ source: '1.1.201' }]);
  });

  test('beside another router it sees the loop, says so, and doubles nothing more', async () => {
    const { simulator, bus, gateway, warnings } = await gatewayed(
      { host: HOST, routing: true },
      { host: HOST, routing: true },
    );
    const client = await cemiClient(gateway);
    simulator.write('7/0/9', true, '1.001');
    await until(() => warnings.some(({ message }) => message.includes('routing rests')));
    const { connection } = await opened(ROUTING);
    simulator.write('7/0/1', 1, '7.001');
    client.send(numbered(1, 2));
    await connection.write('7/0/1', 3, '7.001');
    await connection.readTelegram('2/1/0');
    const values = (telegrams) =>
      telegrams.filter((text) => / 38 01 03 /.test(text)).map((text) => text.at(-1));
    await until(() => values(client.raw.inbox).length >= 3);
    await connection.readTelegram('2/1/0');
    expect(values(client.raw.inbox).sort((a, b) => a - b)).toEqual(['1', '2', '3']);
    expect(bus.filter(({ destination }) => destination === '7/0/1')).toHaveLength(2);
    expect(bus.filter(({ destination }) => destination === '7/0/9').length).toBeLessThanOrEqual(1);
  });
});
