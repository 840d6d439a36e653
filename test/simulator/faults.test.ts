import { describe, expect, test } from 'vitest';
import { connect } from '../../src';
import type { Faults } from '../../src/simulator';
import { FaultState } from '../../src/simulator/faults';
import { impair } from '../../src/simulator/impair';
import { createLogger } from '../../src/common/log';
import {
  fakeClock,
  frame,
  loopback,
  simulate,
  tcpClient,
  udpClient,
  udpTunnel,
  until,
  writeOf,
  ZERO,
} from './client';

describe('the network', () => {
  const all = Array.from({ length: 1000 }, (_, n) => n);

  /** Sends numbered frames both ways, and collects what arrives. */
  function network(faults: Faults, protocol: 'udp' | 'tcp' = 'udp') {
    const state = new FaultState();
    state.set(faults);
    const stats = { telegrams: 0, repeated: 0, duplicates: 0, skipped: 0, overflowed: 0 };
    const inward: number[] = [];
    const outward: number[] = [];
    const here = { address: '127.0.0.1', port: 1 };
    const { listener, around } = impair({ faults: state, stats, report: expect.unreachable }, protocol, {
      frame: (data) => inward.push(Number(data)),
      dropped() {},
      failed() {},
    });
    const transport = around({
      protocol,
      local: here,
      remote: here,
      send: (data) => outward.push(Number(data)),
      async close() {},
    });
    const send = (n: number) => {
      listener.frame(Buffer.from(`${n}`), here);
      transport.send(Buffer.from(`${n}`));
    };
    all.forEach(send);
    return { inward, outward, state, send };
  }

  test('loses its share in each direction, the same for the same seed', () => {
    const { inward, outward } = network({ loss: 0.2, seed: 7 });
    for (const { length } of [inward, outward]) expect(Math.abs(length - 800)).toBeLessThan(50);
    expect(inward).not.toEqual(outward);
    expect(network({ loss: 0.2, seed: 7 }).inward).toEqual(inward);
    expect(network({ loss: 0.2, seed: 8 }).inward).not.toEqual(inward);
  });

  test('doubles its share', () => {
    const { inward } = network({ duplication: 0.2 });
    expect([...new Set(inward)]).toEqual(all);
    expect(Math.abs(inward.length - 1200)).toBeLessThan(50);
  });

  test('lets the next datagram overtake, and does not keep the last one for ever', async () => {
    const pass = fakeClock();
    const { outward, send } = network({ reordering: 1 });
    expect(outward).toEqual(all.map((n) => n ^ 1));
    send(1000);
    expect(outward).toHaveLength(1000);
    await pass(50);
    expect(outward.at(-1)).toBe(1000);
  });

  test('only delays a stream, and keeps its order when the delay ends', async () => {
    const pass = fakeClock();
    const { inward, outward, state, send } = network(
      { delay: 100, loss: 1, duplication: 1, reordering: 1 },
      'tcp',
    );
    await pass(99);
    state.set({});
    send(1000);
    expect([inward, outward]).toEqual([[], []]);
    await pass(1);
    expect([inward, outward]).toEqual([
      [...all, 1000],
      [...all, 1000],
    ]);
  });

  test('in an outage nothing gets in or out, TCP is cut, and a UDP tunnel survives a short one', async () => {
    const pass = fakeClock();
    const { simulator, endings } = await simulate();
    const [udp, tcp] = [await udpTunnel(simulator), await tcpClient(simulator)];
    await tcp.connect();
    simulator.setFaults({ outage: true });
    simulator.write('7/0/1', 1, '5.010');
    udp.send(frame('02 09', `01 00 ${ZERO}`));
    await tcp.closed;
    await (
      await tcpClient(simulator)
    ).closed;
    expect(udp.inbox).toEqual([]);
    simulator.setFaults({});
    await pass(1000);
    expect(await udp.next()).toMatch(/38 01 02 00 80 01$/);
    expect(endings).toEqual(['connectionLost']);
  });
});

describe('the gateway', () => {
  test('a slow bus confirms at its pace, and a full buffer acknowledges and drops', async () => {
    const pass = fakeClock();
    const { simulator, bus } = await simulate({ faults: { busDelay: 20, buffer: 2 } });
    const client = await udpTunnel(simulator);
    for (const n of [0, 1, 2]) expect(await client.ask(client.request(n, writeOf(n)))).toBe(client.ack(n));
    await pass(19);
    expect(bus).toEqual([]);
    await pass(1);
    expect(await client.next()).toMatch(/ 2e .* 80 00$/);
    expect(bus).toHaveLength(1);
    await pass(100);
    expect(bus.map(({ data }) => data[0])).toEqual([0, 1]);
    expect(simulator.stats.overflowed).toBe(1);
  });

  test('a negative confirmation keeps the telegram off the bus; none at all does not', async () => {
    const { simulator, bus } = await simulate({ faults: { confirmation: 'negative' } });
    const client = await udpTunnel(simulator);
    await client.ask(client.request(0, writeOf(1)));
    expect(await client.next()).toBe(client.request(0, '2e 00 bd e0 10 01 38 01 02 00 80 01'));
    client.send(client.ack(0));
    simulator.setFaults({ confirmation: 'none' });
    await client.ask(client.request(1, writeOf(2)));
    await client.expectSilence();
    expect(bus.map(({ data }) => data[0])).toEqual([2]);
  });

  test('has no free tunnel, and says so in a search', async () => {
    const { simulator } = await simulate({ tunnels: 1, faults: { noFreeTunnel: true } });
    const client = await udpClient(simulator);
    expect(await client.connect()).toBe('06 10 02 06 00 08 00 24');
    expect(await client.ask(frame('02 0b', ZERO))).toMatch(/10 01 ff fe$/);
  });

  test('refuses or ignores the all-zero endpoint, and takes a real one', async () => {
    const { simulator } = await simulate({ faults: { zeroEndpoint: 'refuse' } });
    const client = await udpClient(simulator);
    expect(await client.connect()).toBe('06 10 02 06 00 08 00 01');
    simulator.setFaults({ zeroEndpoint: 'ignore' });
    client.send(frame('02 05', `${ZERO} ${ZERO} 04 04 02 00`));
    await client.expectSilence();
    await client.connect(undefined, `${loopback(client.port)} ${loopback(client.port)}`);
    await (await tcpClient(simulator)).connect();
    expect(simulator.tunnels).toHaveLength(2);
  });

  test('a reboot forgets tunnels and buffer without a word; devices keep their values', async () => {
    const pass = fakeClock();
    const { simulator, bus, endings } = await simulate();
    simulator.write('1/0/1', true);
    simulator.setFaults({ busDelay: 20 });
    const [udp, tcp] = [await udpTunnel(simulator), await tcpClient(simulator)];
    await tcp.connect();
    await udp.ask(udp.request(0, writeOf(1)));
    simulator.reboot(3000);
    await tcp.closed;
    await pass(2999);
    await (
      await tcpClient(simulator)
    ).closed;
    await pass(1);
    udp.send(udp.request(1, writeOf(2)));
    expect(await udp.heartbeat()).toBe('06 10 02 08 00 08 01 21');
    expect([tcp.inbox, endings]).toEqual([[], ['reboot', 'reboot']]);
    expect(bus.map(({ destination }) => destination)).toEqual(['1/0/1', '1/1/1']);
    expect(simulator.get('1/1/1')).toBe(true);
  });

  test('bad faults are refused, and those in force stay', async () => {
    const { simulator } = await simulate({ faults: { delay: 5 } });
    expect(() => simulator.setFaults({ loss: NaN })).toThrow(/loss is NaN/);
    expect(() => simulator.reboot(-1)).toThrow(/downtime is -1/);
    expect(() => simulator.reportBusy()).toThrow(/with routing/);
    expect(simulator.faults).toMatchObject({ delay: 5, loss: 0 });
  });

  test.for(['udp', 'tcp'] as const)(
    'our client gets through a hang-up and a slow bus over %s',
    async (protocol) => {
      const { simulator, bus, endings } = await simulate({
        faults: { duplication: 0.3, busDelay: 1, buffer: 1 },
      });
      const logger = createLogger('error');
      const connection = await connect({ ipAddr: simulator.host, ipPort: simulator.port, protocol, logger });
      simulator.hangUp();
      await until(() => simulator.tunnels.length > 0);
      const values = Array.from({ length: 30 }, (_, n) => n);
      await Promise.all(values.map((n) => connection.write('7/0/1', n, '5.010')));
      await connection.close();
      expect(bus.map(({ data }) => data[0])).toEqual(values);
      expect(endings).toContain('hangUp');
    },
  );
});
