import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Responder } from '../../src/server/responder';
import { startSimulator } from '../../src/simulator';
import { Bus } from '../../src/simulator/bus';
import { FaultState } from '../../src/simulator/faults';
import { VirtualMedium } from '../../src/simulator/medium';
import { settingsOf } from '../../src/simulator/settings';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';
import {
  byte,
  fakeClock,
  frame,
  loopback,
  simulate,
  tcpClient,
  udpClient,
  udpTunnel,
  until,
  word,
  writeOf,
  ZERO,
  ZERO_TCP,
} from './client';

const refusal = (status: string) => `06 10 02 06 00 08 00 ${status}`;

describe('connecting', () => {
  test('a client behind NAT is answered where it came from, with the all-zero endpoint', async () => {
    const { simulator } = await simulate();
    const client = await udpClient(simulator);
    expect(await client.connect()).toBe(`06 10 02 06 00 14 01 00 ${ZERO} 04 04 10 01`);
    expect(simulator.tunnels).toEqual([
      { channel: 1, address: '1.0.1', protocol: 'udp', client: `127.0.0.1:${client.port}` },
    ]);
  });

  test('control and data go to the endpoints that the client announced', async () => {
    const { simulator } = await simulate();
    const [control, data] = [await udpClient(simulator), await udpClient(simulator)];
    expect(await control.connect(undefined, `${loopback(control.port)} ${loopback(data.port)}`)).toBe(
      `06 10 02 06 00 14 01 00 ${loopback(simulator.port)} 04 04 10 01`,
    );
    simulator.write('7/0/1', true, '1.001');
    expect(await data.next()).toBe('06 10 04 20 00 15 04 01 00 00 29 00 bc e0 11 64 38 01 01 00 81');
    simulator.hangUp();
    expect(await control.next()).toBe(`06 10 02 09 00 10 01 00 ${loopback(simulator.port)}`);
  });

  test.for([
    ['device management', '02 03', '22'],
    ['the bus monitor', '04 04 80 00', '29'],
    ['an address that it does not have', '06 04 02 00 11 05', '2d'],
  ])('refuses %s', async ([, cri, status]) => {
    const { simulator } = await simulate();
    expect(await (await udpClient(simulator)).connect(cri)).toBe(refusal(status));
    expect(simulator.tunnels).toEqual([]);
  });

  test('refuses TCP endpoints over UDP', async () => {
    const { simulator } = await simulate();
    expect(await (await udpClient(simulator)).connect(undefined, `${ZERO_TCP} ${ZERO_TCP}`)).toBe(
      refusal('01'),
    );
  });

  test('a disconnect frees the tunnel for the next client', async () => {
    const { simulator, endings } = await simulate({ tunnels: ['1.1.240'] });
    const [first, second] = [await udpTunnel(simulator), await udpClient(simulator)];
    expect(await second.connect()).toBe(refusal('24'));
    expect(await first.ask(frame('02 09', `01 00 ${ZERO}`))).toBe('06 10 02 0a 00 08 01 00');
    expect(await first.heartbeat()).toBe('06 10 02 08 00 08 01 21');
    expect(await second.connect()).toBe(`06 10 02 06 00 14 02 00 ${ZERO} 04 04 11 f0`);
    expect(endings).toEqual(['disconnected']);
  });

  test('holds 250 tunnels, and each hears the bus', async () => {
    const { simulator } = await simulate({ tunnels: 250 });
    const clients = [];
    for (let n = 0; n < 250; n++) {
      clients.push(await udpTunnel(simulator));
      // The list has room for 62, and must still show a free one.
      if (n === 200) expect(await clients[0].ask(frame('02 0b', ZERO))).toContain('fc 07 00 fe 10 ca ff ff');
    }
    expect(new Set(simulator.tunnels.map(({ address }) => address)).size).toBe(250);
    expect(await (await udpClient(simulator)).connect()).toBe(refusal('24'));
    simulator.write('7/0/1', 5, '5.010');
    for (const client of clients)
      expect(await client.next()).toBe(client.request(0, '29 00 bc e0 11 64 38 01 02 00 80 05'));
  });
});

describe('a UDP tunnel', () => {
  test('a write is acknowledged, confirmed with the source filled in, and shown to the others', async () => {
    const { simulator, bus } = await simulate();
    const [writer, other] = [await udpTunnel(simulator), await udpTunnel(simulator)];
    expect(await writer.ask(writer.request(0, writeOf(7)))).toBe('06 10 04 21 00 0a 04 01 00 00');
    expect(await writer.next()).toBe(writer.request(0, '2e 00 bc e0 10 01 38 01 02 00 80 07'));
    expect(await other.next()).toBe(other.request(0, '29 00 bc e0 10 01 38 01 02 00 80 07'));
    writer.send(writer.ack(0));
    await writer.expectSilence();
    expect(bus).toMatchObject([
      { source: '1.0.1', destination: '7/0/1', data: bytes('07'), origin: 'tunnel' },
    ]);
  });

  test('a repeat is acknowledged and not passed on; any other number gets nothing; counters wrap', async () => {
    const { simulator, bus } = await simulate();
    const client = await udpTunnel(simulator);
    client.send(client.request(255, writeOf(99)));
    await client.expectSilence();
    for (let n = 0; n < 260; n++) {
      expect(await client.ask(client.request(n, writeOf(n)))).toBe(client.ack(n));
      expect(await client.next()).toContain(`04 01 ${byte(n)} 00 2e`);
      client.send(client.ack(n));
      client.send(client.request(n + 2, writeOf(99)));
      expect(await client.ask(client.request(n, writeOf(n)))).toBe(client.ack(n));
    }
    expect(bus.map(({ data }) => data[0])).toEqual(Array.from({ length: 260 }, (_, n) => n & 0xff));
    expect(simulator.stats).toMatchObject({ telegrams: 260, duplicates: 260, skipped: 261 });
  });

  test('an unacknowledged indication is repeated once, and then the tunnel is dropped', async () => {
    const pass = fakeClock();
    const { simulator, endings } = await simulate();
    const client = await udpTunnel(simulator);
    simulator.write('7/0/1', 1, '5.010');
    simulator.write('7/0/1', 2, '5.010');
    const first = await client.next();
    client.send(client.ack(1));
    client.send(client.ack(0, '29'));
    await pass(999);
    await client.expectSilence();
    await pass(1);
    expect(await client.next()).toBe(first);
    await pass(1000);
    expect(await client.next()).toBe(`06 10 02 09 00 10 01 00 ${ZERO}`);
    expect(endings).toEqual(['noAck']);
    expect(simulator.stats.repeated).toBe(1);
  });

  test('ends 120 s after the last heartbeat', async () => {
    const pass = fakeClock();
    const { simulator, endings } = await simulate();
    const client = await udpTunnel(simulator);
    await pass(119_000);
    expect(await client.heartbeat()).toBe('06 10 02 08 00 08 01 00');
    await pass(119_999);
    expect(endings).toEqual([]);
    await pass(1);
    expect(await client.next()).toMatch(/^06 10 02 09/);
    expect(endings).toEqual(['noHeartbeat']);
  });

  test('a point-to-point telegram reaches only its tunnel, and is refused when nobody has the address', async () => {
    const { simulator, bus } = await simulate();
    const [caller, called, other] = [
      await udpTunnel(simulator),
      await udpTunnel(simulator),
      await udpTunnel(simulator),
    ];
    await caller.ask(caller.request(0, '11 00 b0 60 00 00 10 02 00 80'));
    expect(await caller.next()).toContain('2e 00 b0 60');
    expect(await called.next()).toContain('29 00 b0 60 10 01 10 02 00 80');
    await other.expectSilence();
    caller.send(caller.ack(0));
    await caller.ask(caller.request(1, '11 00 b0 60 00 00 99 99 00 80'));
    expect(await caller.next()).toContain('2e 00 b1 60');
    expect(bus).toMatchObject([{ service: null, destination: '1.0.2' }]);
  });

  test('answers requests for interface features within the same counters', async () => {
    const { simulator } = await simulate();
    const client = await udpTunnel(simulator);
    const exchanges = [
      ['04 22', '06 00', '06 00 10 01'],
      ['04 22', '07 00', '07 00 00 fe'],
      ['04 24', '08 00 01 00', '08 00 01 00'],
      ['04 24', '07 00 00 0f', '07 fb 00 0f'],
      ['04 22', '63 00', '63 fd'],
    ];
    for (const [n, [service, question, answer]] of exchanges.entries()) {
      expect(await client.ask(frame(service, `04 01 ${byte(n)} 00 ${question}`))).toBe(client.ack(n));
      expect(await client.next()).toBe(frame('04 23', `04 01 ${byte(n)} 00 ${answer}`));
      client.send(client.ack(n));
    }
  });

  test('counts what a client that never catches up has no room for', async () => {
    const simulator = await startSimulator();
    onTestFinished(() => simulator.close());
    await udpTunnel(simulator);
    for (let n = 0; n < 1 + 65_536 + 3; n++) simulator.read('7/0/1');
    expect(simulator.stats.overflowed).toBe(3);
  });
});

describe('a TCP tunnel', () => {
  test('gets the address that it asks for, and no acknowledgements, however the stream is cut', async () => {
    const { simulator } = await simulate();
    const client = await tcpClient(simulator);
    expect(await client.connect('06 04 02 00 10 07')).toBe(`06 10 02 06 00 14 01 00 ${ZERO_TCP} 04 04 10 07`);
    expect(await (await tcpClient(simulator)).connect('06 04 02 00 10 07')).toBe(refusal('2e'));
    const two = bytes(client.request(0, writeOf(1)) + client.request(1, writeOf(2)));
    client.socket.write(two.subarray(0, 25));
    expect(await client.next()).toBe(client.request(0, '2e 00 bc e0 10 07 38 01 02 00 80 01'));
    client.socket.write(two.subarray(25));
    expect(await client.next()).toBe(client.request(1, '2e 00 bc e0 10 07 38 01 02 00 80 02'));
  });

  test('cannot be used from another transport, and ends with its connection', async () => {
    const { simulator, endings } = await simulate();
    const [owner, stranger] = [await tcpClient(simulator), await udpClient(simulator)];
    await owner.connect();
    expect(await stranger.ask(frame('02 09', `01 00 ${ZERO}`))).toBe('06 10 02 0a 00 08 01 21');
    owner.send('47 45 54 20 2f 20');
    await owner.closed;
    expect(endings).toEqual(['connectionLost']);
  });
});

describe('search and description', () => {
  const name = `4c 61 62${' 00'.repeat(27)}`;
  const serial = (port: number) => `02 00 00 01 ${word(port)}`;
  const blocks = (port: number) =>
    `36 01 02 00 11 00 00 00 ${serial(port)} 00 00 00 00 ${serial(port)} ${name} 06 02 02 02 04 02`;
  const options = { name: 'Lab', address: '1.1.0', tunnels: 2 };

  test('give the device and its services; the extended search adds the tunnels', async () => {
    const { simulator } = await simulate(options);
    const { port } = simulator;
    const client = await udpTunnel(simulator);
    expect(await client.ask(frame('02 03', ZERO))).toBe(frame('02 04', blocks(port)));
    expect(await client.ask(frame('02 01', ZERO))).toBe(frame('02 02', `${loopback(port)} ${blocks(port)}`));
    expect(await client.ask(frame('02 0b', `${ZERO} 06 04 01 02 07 00`))).toBe(
      frame('02 0c', `${loopback(port)} ${blocks(port)} 0c 07 00 fe 11 01 ff fe 11 02 ff ff`),
    );
    expect(await client.ask(frame('02 0b', `${ZERO} 04 04 01 02`))).toBe(
      frame('02 0c', `${loopback(port)} ${blocks(port)}`),
    );
  });

  test('the extended search honours what it selects by', async () => {
    const { simulator } = await simulate(options);
    const client = await udpClient(simulator);
    for (const met of ['04 83 04 02', `08 82 ${serial(simulator.port)}`, '02 55']) {
      expect(await client.ask(frame('02 0b', `${ZERO} ${met}`))).toMatch(/^06 10 02 0c/);
    }
    for (const unmet of ['02 81', '04 83 05 01', '04 83 04 03', '08 82 01 02 03 04 05 06', '02 d5']) {
      client.send(frame('02 0b', `${ZERO} ${unmet}`));
    }
    await client.expectSilence();
  });
});

describe('bad input', () => {
  test('broken datagrams are counted, and the tunnel goes on', async () => {
    const { simulator, bus } = await simulate();
    const client = await udpTunnel(simulator);
    const broken = [
      '',
      '06',
      '06 20 02 05 00 06',
      '06 10 02 05 00 1a',
      frame('02 05', '00'),
      frame('07 77', '01'),
      frame('04 20', '04 09 00 00'),
    ];
    for (const datagram of broken) client.send(datagram);
    expect(await client.ask(client.request(0, '11 00 bc e0 00 00 38 01 09 00 80'))).toBe(client.ack(0));
    expect(await client.ask(client.request(1, 'fc 00 0b 01'))).toBe(client.ack(1));
    expect(await client.ask(client.request(2, writeOf(1)))).toBe(client.ack(2));
    expect(bus).toHaveLength(1);
    expect(simulator.stats.skipped).toBe(broken.length + 2);
  });

  // Without sockets, because a mutated endpoint could name anybody.
  test('no mutated frame makes the gateway throw, and no other host can use a tunnel', () => {
    fakeClock();
    const stats = { telegrams: 0, repeated: 0, duplicates: 0, skipped: 0, overflowed: 0 };
    const context = { faults: new FaultState(), stats, report: expect.unreachable };
    const medium = new VirtualMedium(context, new Bus(context), () => false);
    const owner = { ...context, medium, quirks: {}, maxQueued: 65_536, opened() {}, closed() {} };
    const gateway = new Responder(settingsOf({}), owner as never);
    const here = { address: '127.0.0.1', port: 1 };
    const transport = { protocol: 'udp' as const, local: here, remote: here, send() {}, async close() {} };
    const connect = frame('02 05', `${ZERO} ${ZERO} 06 04 02 00 10 01`);
    gateway.receive(bytes(connect), here, transport);
    gateway.receive(
      bytes(frame('04 20', `04 01 00 00 ${writeOf(1)}`)),
      { address: '192.0.2.1', port: 1 },
      transport,
    );
    expect(stats).toMatchObject({ telegrams: 0, skipped: 1 });

    const random = seeded('simulator');
    for (let n = 0; n < 2000; n++) {
      const channel = byte(gateway.tunnelling.tunnels[0]?.info.channel ?? 1);
      const header = `04 ${channel} ${byte(random.int(0, 3))} 00`;
      const valid = random.pick([
        connect,
        frame('02 0b', `${ZERO} 04 83 04 02 04 04 01 02`),
        frame('02 07', `${channel} 00 ${ZERO}`),
        frame('04 20', `${header} ${writeOf(n)}`),
        frame('04 21', header),
        frame('04 24', `${header} 08 00 01 00`),
      ]);
      gateway.receive(random.mutate(bytes(valid)), here, transport);
    }
    expect(stats.telegrams).toBeGreaterThan(0);
    expect(stats.skipped).toBeGreaterThan(500);
  });

  test.for([
    [{ prot: 1 }, /unknown option 'prot'/],
    [{ port: '3671' }, /port is '3671'/],
    [{ host: '224.0.23.12' }, /host is/],
    [{ tunnels: 256 }, /0 to 255/],
    [{ tunnels: ['1.1.1', '1.1.1'] }, /two tunnels have the address 1.1.1/],
    [{ name: '€' }, /Latin-1/],
    [{ house: { sped: 2 } }, /unknown house option/],
    [{ house: false, lively: true }, /it is off/],
    [{ routing: { address: '10.0.0.1' } }, /multicast/],
    [{ addressBook: 'house.knxproj' }, /an address book/],
    [{ faults: { loss: 10 } }, /loss is 10; expected a number from 0 to 1/],
    [{ faults: { lost: 1 } }, /unknown fault 'lost'/],
    [null, /must be an object/],
  ])('refuses the options %j', async ([options, message]) => {
    await expect(startSimulator(options as never)).rejects.toMatchObject({
      code: 'INVALID_OPTION',
      message: expect.stringMatching(message as RegExp),
    });
  });

  test('names a port that is taken', async () => {
    const taken = createSocket('udp4').bind(0, '127.0.0.1');
    onTestFinished(() => void taken.close());
    await once(taken, 'listening');
    await expect(startSimulator({ port: taken.address().port })).rejects.toMatchObject({
      code: 'NETWORK_ERROR',
      message: expect.stringContaining('the port is in use'),
    });
  });
});

test('closing hangs up, leaves no timer, and may be done twice', async () => {
  fakeClock();
  const { simulator, endings } = await simulate({ lively: true });
  const [udp, tcp] = [await udpTunnel(simulator), await tcpClient(simulator)];
  await tcp.connect();
  simulator.setFaults({ delay: 5000, busDelay: 20 });
  simulator.write('3/0/1', true);
  await Promise.all([simulator.close(), simulator[Symbol.asyncDispose]()]);
  expect(await udp.next()).toMatch(/^06 10 02 09/);
  expect(await tcp.next()).toMatch(/^06 10 02 09/);
  await tcp.closed;
  await until(() => endings.length === 2);
  expect(vi.getTimerCount()).toBe(0);
  expect(() => simulator.write('1/0/1', true)).toThrow(expect.objectContaining({ code: 'CLOSED' }));
});
