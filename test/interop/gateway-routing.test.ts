import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { Connection, discover } from '../../src';
import { startGateway } from '../../src/gateway';
import { until } from '../simulator/client';
import { bytes } from '../support/bytes';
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

  test('as a router it joins the group, the tunnels and the bus, and reports only overflows', async () => {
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
    await until(() => gateway.stats.failed === 1);
    simulator.setFaults({});
    await connection.readTelegram('2/1/0');
    expect(connection.stats.lostByRouters).toBe(0);

    simulator.setFaults({ busDelay: 2900 });
    for (const value of [true, false]) await connection.write('1/0/1', value, '1.001');
    await until(() => connection.stats.lostByRouters === 1);
    simulator.setFaults({});
  });

  test('a search finds it at the standard group, whichever it routes on', async () => {
    const { gateway } = await gatewayed({ host: HOST, routing: { address: '239.1.2.3' } });
    expect(await discover({ interface: 'knx0', timeout: 500 })).toMatchObject([
      { ipPort: gateway.port, multicastAddress: '239.1.2.3' },
    ]);
  });

  test('a new device in the group and one on the bus are both heard, and routing goes on', async () => {
    const { simulator, gateway, warnings } = await gatewayed({ host: HOST, routing: true }, { tunnels: 2 });
    const [client, device] = [await cemiClient(gateway), await cemiClient(simulator)];
    const { connection } = await opened(ROUTING);
    const answer = (hops) => `11 00 b0 ${hops} ff ff 00 00 01 01 40`;
    for (const send of [
      () => device.send(answer('e0')),
      () => connection.sendCemi(bytes(answer('c0'))),
      () => device.send(answer('a0')),
    ]) {
      await send();
      expect(await client.next()).toMatch(/^29 .* ff ff 00 00 01 01 40$/);
    }
    await connection.readTelegram('2/1/0');
    expect(warnings).toEqual([]);
  });

  test('a connection that turns out to be on its group switches routing off', async () => {
    const { bus } = await simulated({ host: HOST, routing: true });
    const upstream = new Connection({ ...ROUTING, manualConnect: true });
    onTestFinished(() => upstream.close());
    const gateway = await startGateway({ upstream, host: HOST, port: 0, routing: true });
    onTestFinished(() => gateway.close());
    const warned = once(gateway, 'warning');
    upstream.Connect();
    expect((await warned)[0].message).toMatch(/^routing is off/);
    const client = await cemiClient(gateway);
    await client.ask(numbered(1, 5));
    await upstream.readTelegram('2/1/0');
    expect(bus.filter(({ destination }) => destination === '7/0/1')).toHaveLength(1);
  });

  test('with routing as its upstream, each client keeps its address', async () => {
    const { bus } = await simulated({ host: HOST, routing: true });
    const gateway = await startGateway({ upstream: ROUTING, port: 0 });
    onTestFinished(() => gateway.close());
    const client = await cemiClient(gateway);
    expect(await client.ask('11 00 bc e0 00 00 11 00 01 00 00')).toMatch(/^2e 00 bc/);
    expect(await client.next()).toMatch(/^29 .* 00 40 0c 1a$/);
    expect(bus).toMatchObject([{ source: '15.14.1', origin: 'routing' }]);

    // A tool in the group finds an idle tunnel's address taken.
    const { connection } = await opened({ ...ROUTING, physAddr: '1.1.201' });
    const heard = [];
    connection.on('cemi', ({ cemi }) => heard.push(cemi.toString('hex')));
    await connection.sendCemi(bytes('11 00 b0 60 00 00 fe 09 00 80'));
    await until(() => heard.some((cemi) => cemi.endsWith('fe0911c90081')));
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
