import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { bytes } from '../support/bytes';
import { inPrivateNetwork } from '../support/private-network';
import { runProgram } from '../support/process';
import { frame, simulate, udpClient, until, ZERO } from './client';

const HOST = '192.168.77.1';
const GROUP = '224.0.23.12';

/** Switches the light, waits for its status, reads the temperature, and sends a burst. */
const withKnx = (options: object, burst: number) => `
  const knx = require('knx');
  const connection = new knx.Connection({ ...${JSON.stringify(options)}, loglevel: 'error', handlers: {
    connected: () => setTimeout(() => new knx.Devices.BinarySwitch({ ga: '1/0/1' }, connection).switchOn(), 50),
  } });
  connection.on('GroupValue_Write_1/1/1', (source, status) => connection.read('2/1/0', (_, data) => {
    console.log('got', source, status[0], data.toString('hex'));
    for (let n = 0; n < ${burst}; n++) connection.write('7/0/1', n, 'DPT5');
    connection.write('1/0/2', 1, 'DPT1.001');
  }));
  connection.on('GroupValue_Write_1/1/2', () =>
    connection.useTunneling ? connection.Disconnect(() => process.exit()) : process.exit());`;

const withKnxUltimate = (options: object, burst: number) => `
  const { KNXClient } = require('knxultimate');
  const client = new KNXClient({ ...${JSON.stringify(options)}, interface: 'knx0', loglevel: 'disable' });
  let status;
  client.on('connected', () => client.write('1/0/1', true, '1.001'));
  client.on('indication', ({ cEMIMessage: { srcAddress, dstAddress, npdu } }) => {
    const address = dstAddress.toString();
    if (address === '1/1/1') {
      status = srcAddress.toString() + ' ' + npdu.dataValue[0];
      client.read('2/1/0');
    } else if (address === '2/1/0' && npdu.isGroupResponse) {
      console.log('got', status, npdu.dataValue.toString('hex'));
      for (let n = 0; n < ${burst}; n++) client.write('7/0/1', n, '5.010');
      client.write('1/0/2', true, '1.001');
    } else if (address === '1/1/2') client.Disconnect().finally(() => process.exit());
  });
  client.Connect();`;

/** A member of the multicast group that speaks in bytes. */
async function member() {
  const [listener, sender] = [createSocket({ type: 'udp4', reuseAddr: true }), createSocket('udp4')];
  await Promise.all([once(listener.bind(3671, GROUP), 'listening'), once(sender.bind(0, HOST), 'listening')]);
  onTestFinished(() => [listener, sender].forEach((socket) => socket.close()));
  listener.addMembership(GROUP, HOST);
  const heard: string[] = [];
  const hear = (data: Buffer, { port }: { port: number }) =>
    port !== sender.address().port && heard.push(data.toString('hex').replace(/..(?!$)/g, '$& '));
  for (const socket of [listener, sender]) socket.on('message', hear);
  return {
    heard,
    send: (text: string) => sender.send(bytes(text), 3671, GROUP),
    async next() {
      await until(() => heard.length > 0);
      return heard.shift();
    },
  };
}

const indication = (hops: string, rest: string) => frame('05 30', `29 00 bc ${hops} ${rest}`);

inPrivateNetwork(__filename, () => {
  test.for([
    ['knx by tunnel', withKnx({ ipAddr: HOST }, 5), 5, ['disconnected']],
    ['knx by routing', withKnx({ interface: 'knx0' }, 5), 5, []],
    [
      'knxultimate by tunnel',
      withKnxUltimate({ hostProtocol: 'TunnelUDP', ipAddr: HOST, ipPort: 3671 }, 5),
      5,
      ['disconnected'],
    ],
    ['knxultimate by routing', withKnxUltimate({ hostProtocol: 'Multicast', physAddr: '1.1.200' }, 5), 5, []],
  ] as const)('serves %s', async ([name, program, burst, ended]) => {
    const { simulator, bus, endings } = await simulate({
      host: HOST,
      port: 3671,
      routing: !name.endsWith('by tunnel'),
    });
    const { stdout, stderr } = await runProgram(program);
    expect(stdout, stderr).toContain('got 1.1.1 1 0c1a');
    const written = bus.filter(({ destination }) => destination === '7/0/1').map(({ data }) => data[0]);
    expect(written).toEqual(Array.from({ length: burst }, (_, n) => n));
    expect(endings).toEqual(ended);
    expect(simulator.stats.repeated).toBe(0);
  });

  test('by default it neither hears the group nor sends to it', async () => {
    const group = await member();
    const { simulator, bus } = await simulate({ host: HOST });
    group.send(indication('e0', '11 09 08 02 01 00 81'));
    group.send(frame('02 01', ZERO));
    simulator.write('1/0/1', true);
    await (await udpClient(simulator, HOST)).expectSilence();
    expect([group.heard, bus.length]).toEqual([[], 2]);
  });

  test.for([HOST, '0.0.0.0'])('on %s, a search finds it at its real address', async (host) => {
    const group = await member();
    await simulate({ host, port: 3671, discovery: true });
    group.send(frame('02 01', ZERO));
    expect(await group.next()).toMatch(/^06 10 02 02 .. .. 08 01 c0 a8 4d 01 0e 57/);
  });

  test('a router gives a tunnel to a client that asks the group', async () => {
    const group = await member();
    await simulate({ host: HOST, routing: true });
    group.send(frame('02 05', `${ZERO} ${ZERO} 04 04 02 00`));
    expect(await group.next()).toBe(`06 10 02 06 00 14 01 00 ${ZERO} 04 04 10 01`);
  });

  test('routing counts hops, and joins the group to the tunnels', async () => {
    const group = await member();
    const { simulator, bus } = await simulate({ host: HOST, routing: true });
    const tunnel = await udpClient(simulator, HOST);
    await tunnel.connect();
    group.send(indication('80', '11 09 08 02 01 00 81'));
    group.send(indication('e0', '11 09 08 01 01 00 81'));
    expect(await tunnel.next()).toContain('29 00 bc d0 11 09 08 01 01 00 81');
    expect(await group.next()).toBe(indication('d0', '11 01 09 01 01 00 81'));
    expect(bus.map(({ origin }) => origin)).toEqual(['routing', 'device']);
  });

  test('a filling buffer reports busy, and a full one the total that it lost', async () => {
    const group = await member();
    const { simulator } = await simulate({
      host: HOST,
      routing: true,
      faults: { busDelay: 60_000, buffer: 4 },
    });
    for (let n = 0; n < 6; n++) group.send(indication('e0', '11 09 38 01 01 00 81'));
    await until(() => group.heard.length === 7);
    const busy = '06 10 05 32 00 0c 06 00 00 64 00 00';
    const lost = (total: string) => `06 10 05 31 00 0a 04 00 00 ${total}`;
    expect(group.heard.splice(0)).toEqual([busy, busy, busy, lost('01'), busy, lost('02'), busy]);
    simulator.reportLost(3);
    simulator.reportBusy(20);
    expect([await group.next(), await group.next()]).toEqual([lost('05'), busy.replace('64', '14')]);
  });

  test("it waits out another router's busy report, and loses nothing of a burst", async () => {
    const group = await member();
    const { simulator } = await simulate({ host: HOST, routing: true });
    const started = performance.now();
    group.send('06 10 05 32 00 0c 06 00 00 64 00 00');
    group.send(indication('e0', '11 09 08 01 01 00 81'));
    await group.next();
    expect(performance.now() - started).toBeGreaterThanOrEqual(100);
    for (let n = 0; n < 1000; n++) simulator.write('7/0/1', n, '7.001');
    await until(() => group.heard.length === 1000);
    expect(group.heard.at(-1)).toMatch(/80 03 e7$/);
  });

  test('names an address that this host does not have', async () => {
    await expect(simulate({ host: '192.168.77.2' })).rejects.toMatchObject({ code: 'UNKNOWN_INTERFACE' });
  });
});
