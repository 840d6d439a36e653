import { Socket } from 'node:dgram';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { startGateway } from '../../src/gateway';
import {
  fakeClock,
  frame,
  loopback,
  tcpClient,
  udpClient,
  udpTunnel,
  until,
  writeOf,
  ZERO,
} from '../simulator/client';
import { opened, simulated } from '../support/simulated';
import { cemiClient, gatewayed, numbered } from './support';

const range = (count) => Array.from({ length: count }, (_, n) => n);
const valuesOf = (bus) => bus.map(({ data }) => data.readUIntBE(0, data.length));

describe('clients', () => {
  test('hear the bus and each other over UDP and TCP, through one tunnel', async () => {
    const { simulator, bus, gateway } = await gatewayed();
    const [udp, tcp] = [await udpTunnel(gateway), await cemiClient(gateway)];
    expect(await udp.ask(udp.request(0, writeOf(7)))).toBe(udp.ack(0));
    expect(await udp.next()).toBe(udp.request(0, '2e 00 bc e0 fe 01 38 01 02 00 80 07'));
    udp.send(udp.ack(0));
    expect(await tcp.next()).toBe('29 00 bc e0 fe 01 38 01 02 00 80 07');
    expect(bus).toMatchObject([{ source: '1.0.1', destination: '7/0/1' }]);

    simulator.write('7/0/2', true, '1.001');
    expect(await udp.next()).toBe(udp.request(1, '29 00 bc e0 11 64 38 02 01 00 81'));
    expect(await tcp.next()).toBe('29 00 bc e0 11 64 38 02 01 00 81');
    expect(gateway.tunnels.map(({ address }) => address)).toEqual(['15.14.1', '15.14.2']);
    expect(gateway.stats).toMatchObject({ confirmed: 1, received: 1, failed: 0, queued: 0 });
  });

  test('wait for no acknowledgement: a telegram is passed on first, and a confirmation is acknowledged first', async () => {
    const { simulator, gateway } = await gatewayed({}, { faults: { noFeatures: true } });
    const client = await udpTunnel(gateway);
    await client.ask(client.request(0, writeOf(1)));
    await client.next();
    client.send(client.ack(0));
    await client.expectSilence();
    const spy = vi.spyOn(Socket.prototype, 'send');
    onTestFinished(() => spy.mockRestore());
    const sent = () =>
      spy.mock.calls.splice(0).flatMap(([bytes, port]: any) => {
        const to = { [simulator.port]: 'upstream', [client.port]: 'client' }[port];
        return to && bytes[2] === 4
          ? [`${{ 0x11: 'request', 0x29: 'indication', 0x2e: 'confirmation' }[bytes[10]] ?? 'ack'} to ${to}`]
          : [];
      });

    expect(await client.ask(client.request(1, writeOf(2)))).toBe(client.ack(1));
    await client.next();
    expect(sent()).toEqual([
      'request to upstream',
      'ack to client',
      'ack to upstream',
      'confirmation to client',
    ]);
    client.send(client.ack(1));
    await client.expectSilence();
    simulator.write('7/0/2', true, '1.001');
    await client.next();
    expect(sent()).toEqual(['indication to client', 'ack to upstream']);
  });

  test("wait for the upstream's acknowledgement where a user's handler could hold that up", async () => {
    const spy = vi.spyOn(Socket.prototype, 'send');
    onTestFinished(() => spy.mockRestore());
    let lastSent;
    const handlers = { event: () => (lastSent = spy.mock.lastCall) };
    const { simulator, gateway } = await gatewayed(
      { upstream: { handlers } },
      { faults: { noFeatures: true } },
    );
    const client = await cemiClient(gateway);
    simulator.write('7/0/2', true, '1.001');
    await client.next();
    expect([lastSent[0].readUInt16BE(2), lastSent[1]]).toEqual([0x421, simulator.port]);
  });

  test('get the acknowledgement before a refusal, and once more for a repeat', async () => {
    const { gateway } = await gatewayed();
    const client = await udpTunnel(gateway);
    const spent = client.request(0, '11 00 bc 80 00 00 38 01 01 00 81');
    expect(await client.ask(spent)).toBe(client.ack(0));
    expect(await client.next()).toBe(client.request(0, '2e 00 bd 80 fe 01 38 01 01 00 81'));
    expect(await client.ask(spent)).toBe(client.ack(0));
    expect(gateway.stats).toMatchObject({ failed: 1, duplicates: 1 });
  });

  test('get their confirmation before the answer, also when both come in one TCP segment', async () => {
    const { gateway } = await gatewayed({ upstream: { protocol: 'tcp' } });
    const client = await cemiClient(gateway);
    expect(await client.ask('11 00 bc e0 00 00 11 00 01 00 00')).toMatch(/^2e 00 bc/);
    expect(await client.next()).toMatch(/^29 .* 00 40 0c 1a$/);
  });

  test.for([
    [{}, '00 fe'],
    [{ faults: { noFeatures: true } }, '00 0f'],
    [{ faults: { noFeatures: true }, diagnosis: true }, '00 fe'],
  ])('are told the longest frame of an upstream with %j', async ([house, length]) => {
    const { gateway } = await gatewayed({}, house);
    const client = await cemiClient(gateway);
    await client.ask(writeOf(1));
    await vi.waitFor(
      async () =>
        expect(await client.raw.ask(frame('04 22', '04 01 00 00 07 00'))).toMatch(
          new RegExp(`07 00 ${length}$`),
        ),
      20_000,
    );
  });
});

describe('a confirmation', () => {
  test('waits for that of the bus', async () => {
    const { simulator, bus, gateway } = await gatewayed({}, { faults: { busDelay: 60_000 } });
    const [client, other] = [await cemiClient(gateway), await cemiClient(gateway)];
    client.send(writeOf(1));
    await until(() => gateway.stats.queued === 1);
    await Promise.all([client.raw.expectSilence(), other.raw.expectSilence()]);
    expect(bus).toEqual([]);
    simulator.setFaults({});
    expect(await client.next()).toMatch(/^2e 00 bc/);
    expect(bus).toHaveLength(1);
  });

  test('is negative when no device acknowledges, and the others hear the telegram all the same', async () => {
    const { gateway, warnings } = await gatewayed({}, { faults: { confirmation: 'negative' } });
    const [client, other] = [await cemiClient(gateway), await cemiClient(gateway)];
    for (const n of [1, 2])
      expect(await client.ask(writeOf(n))).toBe(`2e 00 bd e0 fe 01 38 01 02 00 80 0${n}`);
    for (const n of [1, 2]) expect(await other.next()).toBe(`29 00 bc e0 fe 01 38 01 02 00 80 0${n}`);
    await client.raw.expectSilence();
    expect(warnings).toMatchObject([
      { code: 'NOT_CONFIRMED', message: expect.stringMatching(/15\.14\.1 .* to 7\/0\/1/) },
    ]);
  });

  test('is negative while the bus is down, and then nobody hears the telegram', async () => {
    const { gateway } = await gatewayed({}, { faults: { busOutage: true } });
    await until(() => !gateway.busConnected);
    const [client, other] = [await cemiClient(gateway), await cemiClient(gateway)];
    expect(await client.ask(writeOf(1))).toMatch(/^2e 00 bd/);
    await other.raw.expectSilence();
  });

  test('is never made up for an upstream that gives none', async () => {
    const pass = fakeClock();
    const { bus, gateway, codes } = await gatewayed({}, { faults: { confirmation: 'none' } });
    const [client, other] = [await cemiClient(gateway), await cemiClient(gateway)];
    client.send(writeOf(1));
    await until(() => bus.length === 1);
    while (gateway.stats.unconfirmed === 0) await pass(50).then(() => client.raw.expectSilence());
    expect(await other.next()).toMatch(/^29 .* 80 01$/);
    await client.raw.expectSilence();
    expect(codes()).toEqual(['DELIVERY_UNKNOWN']);
  });

  test('is negative for a telegram that gets no turn in time, which is then never sent', async () => {
    const pass = fakeClock();
    const { simulator, bus, gateway, codes } = await gatewayed(
      { upstream: { protocol: 'tcp' } },
      { faults: { busDelay: 60_000 } },
    );
    const [first, second] = [await cemiClient(gateway), await cemiClient(gateway)];
    first.send(writeOf(1));
    await until(() => gateway.stats.queued === 1);
    second.send(writeOf(2));
    await until(() => gateway.stats.queued === 2);
    await pass(2501);
    expect(await second.next()).toMatch(/^2e 00 bd .* 80 02$/);
    simulator.setFaults({});
    expect(await first.next()).toMatch(/^2e 00 bc .* 80 01$/);
    expect([valuesOf(bus), codes()]).toEqual([[1], ['EXPIRED']]);
  });

  test('cannot be given for what is no telegram, and the user is told', async () => {
    const { gateway, codes } = await gatewayed();
    const client = await cemiClient(gateway);
    client.send('11 00 bc e0 00 00 38 01 05 00 80');
    await client.raw.expectSilence();
    expect(codes()).toEqual(['MALFORMED_FRAME']);
  });
});

describe('a flooding client', () => {
  test('takes turns with another, and what exceeds its limit is refused', async () => {
    const { simulator, bus, gateway, codes } = await gatewayed({}, { faults: { busDelay: 60_000 } });
    const [flooder, other] = [await cemiClient(gateway), await cemiClient(gateway)];
    flooder.raw.send(
      range(1004)
        .map((n) => flooder.raw.request(0, numbered(1, n)))
        .join(' '),
    );
    await until(() => gateway.stats.failed === 3);
    other.send(numbered(2, 0xffff));
    await until(() => gateway.stats.queued === 1002);
    simulator.setFaults({});
    await until(() => flooder.raw.inbox.length === 1005);
    expect(valuesOf(bus).indexOf(0xffff)).toBeLessThanOrEqual(2);
    expect(valuesOf(bus).filter((n) => n !== 0xffff)).toEqual(range(1001));
    expect(flooder.raw.inbox.filter((text) => text.includes(' 2e 00 bd '))).toHaveLength(3);
    expect(codes()).toEqual(['QUEUE_FULL']);
  });

  test('is slowed down by late acknowledgements over UDP', async () => {
    const pass = fakeClock();
    const { simulator, bus, gateway } = await gatewayed({}, { faults: { busDelay: 60_000 } });
    const client = await udpTunnel(gateway);
    for (const n of range(11)) expect(await client.ask(client.request(n, writeOf(n)))).toBe(client.ack(n));
    client.send(client.request(11, writeOf(11)));
    await client.expectSilence();
    await pass(500);
    expect(await client.next()).toBe(client.ack(11));

    client.send(client.request(12, writeOf(12)));
    await client.expectSilence();
    simulator.setFaults({});
    await until(() => client.inbox.includes(client.ack(12)) && bus.length === 13);
    expect(valuesOf(bus)).toEqual(range(13));
    client.send(frame('02 09', `01 00 ${ZERO}`));
    await until(() => gateway.tunnels.length === 0);
  });

  test('keeps its tunnel without acknowledging, for as long as it sends', async () => {
    const pass = fakeClock();
    const { gateway, bus, endings } = await gatewayed();
    const client = await udpTunnel(gateway);
    for (const n of range(8)) {
      client.send(client.request(n, writeOf(n)));
      await until(() => bus.length > n && gateway.stats.queued === 0);
      await pass(500);
    }
    expect([endings, gateway.stats.repeated]).toEqual([[], 1]);
    for (const step of [1000, 1000]) await pass(step);
    expect(endings).toEqual(['noAck']);
  });

  test('still has its telegrams sent when it leaves, and its successor does not overtake them', async () => {
    const { simulator, bus, gateway, endings } = await gatewayed({}, { faults: { busDelay: 60_000 } });
    const before = await cemiClient(gateway);
    for (const n of range(5)) before.send(numbered(1, n));
    await until(() => gateway.stats.queued === 5);
    before.raw.socket.destroy();
    await until(() => endings.length === 1);
    const [after, other] = [await cemiClient(gateway), await cemiClient(gateway)];
    after.send(numbered(1, 5));
    other.send(numbered(2, 99));
    await until(() => gateway.stats.queued === 7);
    simulator.setFaults({});
    await until(() => bus.length === 7);
    expect(valuesOf(bus).filter((n) => n !== 99)).toEqual(range(6));
    expect(valuesOf(bus).indexOf(99)).toBeLessThanOrEqual(2);
  });
});

test('a stalled client holds up nobody, and loses its tunnel rather than a telegram', async () => {
  fakeClock();
  const { simulator, gateway, endings } = await gatewayed({ upstream: { protocol: 'tcp' } });
  const [stalled, healthy] = [await udpTunnel(gateway), await cemiClient(gateway)];
  for (const n of range(4097)) simulator.write('7/0/1', n, '7.001');
  await until(() => healthy.raw.inbox.length === 4097);
  expect(endings).toEqual([]);
  simulator.write('7/0/1', 0, '7.001');
  await until(() => stalled.inbox.length === 2);
  expect(stalled.inbox[1]).toMatch(/^06 10 02 09/);
  expect(endings).toEqual(['noAck']);
});

describe('an outage', () => {
  test('of the upstream costs no tunnel, is told, and keeps nothing for later', async () => {
    const pass = fakeClock();
    const { simulator, bus, gateway, endings } = await gatewayed({ upstream: { protocol: 'tcp' } });
    const states = [];
    gateway.on('busConnected', (connected) => states.push(connected));
    const client = await cemiClient(gateway);
    await client.raw.ask(frame('04 24', '04 01 00 00 08 00 01'));

    simulator.setFaults({ outage: true });
    expect(await client.raw.next()).toMatch(/^06 10 04 25 .* 03 00 00$/);
    expect(await client.raw.heartbeat()).toBe('06 10 02 08 00 08 01 00');
    for (const n of range(3)) client.send(writeOf(n));
    await until(() => gateway.stats.queued === 3);
    await pass(2501);
    for (const n of range(3)) expect(await client.next()).toMatch(new RegExp(`^2e 00 bd .* 80 0${n}$`));

    simulator.setFaults({});
    while (!gateway.busConnected) await pass(100);
    expect(await client.raw.next()).toMatch(/^06 10 04 25 .* 03 00 01$/);
    expect(await client.ask(writeOf(9))).toMatch(/^2e 00 bc/);
    expect([valuesOf(bus), states, endings]).toEqual([[9], [false, true], []]);
  });

  test.for([
    [{}, '00'],
    [{ hideOutages: true }, '00'],
    [{ reportOutages: true }, '27'],
    [{ hideOutages: false }, '27'],
  ])('with %j gives heartbeats the status %s, and shows in the feature', async ([options, status]) => {
    const { gateway } = await gatewayed(options, { faults: { busOutage: true } });
    await until(() => !gateway.busConnected);
    const { raw } = await cemiClient(gateway);
    expect(await raw.heartbeat()).toBe(`06 10 02 08 00 08 01 ${status}`);
    expect(await raw.ask(frame('04 22', '04 01 00 00 03 00'))).toMatch(/03 00 00$/);
  });

  test('of the bus reaches a client of ours', async () => {
    const { simulator, spec, endings } = await gatewayed();
    const { connection } = await opened(spec);
    await until(() => connection.busConnected === true);
    simulator.setFaults({ busOutage: true });
    await until(() => connection.busConnected === false);
    await expect(connection.write('1/0/1', true, '1.001')).rejects.toMatchObject({ code: 'NOT_CONFIRMED' });
    simulator.setFaults({});
    await until(() => connection.busConnected === true);
    expect([await connection.write('1/0/1', true, '1.001'), endings]).toEqual(['confirmed', []]);
  });
});

describe('who may connect', () => {
  test.skipIf(process.platform === 'darwin')('only allowed networks are heard or answered', async () => {
    const { gateway, codes } = await gatewayed({ allow: ['127.0.1.0/24', '127.0.0.3'] });
    const [outside, inside, single] = [
      await udpClient(gateway),
      await udpClient(gateway, '127.0.1.9'),
      await udpClient(gateway, '127.0.0.3'),
    ];
    outside.send(frame('02 05', `${ZERO} ${ZERO} 04 04 02 00`));
    inside.send(frame('02 03', loopback(outside.port)));
    await (
      await tcpClient(gateway)
    ).closed;
    for (const client of [inside, single]) expect(await client.connect()).toMatch(/^06 10 02 06 00 14/);
    expect([outside.inbox, gateway.stats.denied, codes()]).toEqual([[], 3, ['CONNECTION_REFUSED']]);
  });

  const user = { userId: 2, userPassword: 'one', deviceAuthentication: 'two' };

  test('a secure upstream is offered plain only with consent, or with security of its own', async () => {
    const { bus, spec } = await simulated({ secure: user });
    const upstream = { ...spec, secure: user };
    await expect(startGateway({ upstream, port: 0 })).rejects.toThrow(/consent with allowPlain/);

    const plain = await startGateway({ upstream, port: 0, allowPlain: true });
    onTestFinished(() => plain.close());
    expect(await (await cemiClient(plain)).ask(writeOf(1))).toMatch(/^2e 00 bc/);

    const secure = { ...user, userId: 3 };
    const locked = await startGateway({ upstream, port: 0, secure });
    onTestFinished(() => locked.close());
    expect(await (await udpClient(locked)).connect()).toBe('06 10 02 06 00 08 00 22');
    expect(await (await tcpClient(locked)).connect()).toBe('06 10 02 06 00 08 00 22');
    const { connection } = await opened({ ipAddr: locked.host, ipPort: locked.port, secure });
    expect(await connection.write('7/0/1', 2, '5.010')).toBe('confirmed');
    expect(valuesOf(bus)).toEqual([1, 2]);
  });

  test('Data Secure passes unchanged both ways, although the upstream has the keys', async () => {
    const keys = {
      groupKeys: { '1/0/1': '00'.repeat(16), '1/1/1': '11'.repeat(16) },
      senders: ['15.14.1', '1.1.1'],
    };
    const secure = { ...user, ...keys };
    const { simulator, bus, spec, warnings } = await gatewayed(
      { upstream: { secure }, allowPlain: true },
      { secure },
    );
    const { connection } = await opened({ ...spec, secure: keys });
    for (const value of [true, false]) await connection.write('1/0/1', !value, '1.001');
    expect(bus[1]).toMatchObject({ source: '15.14.1', secured: true });
    expect(await connection.readTelegram('1/1/1')).toMatchObject({ secured: true, data: Buffer.of(1) });
    expect(warnings).toMatchObject([{ code: 'ADDRESS_SHARED', message: expect.stringContaining('1.0.1') }]);

    // A client without keys gains none from the gateway.
    await (await opened(spec)).connection.write('1/0/1', false, '1.001');
    expect([bus.at(-1).secured, simulator.get('1/1/1')]).toEqual([false, true]);
  });
});

describe('starting and closing', () => {
  const upstream = { ipAddr: '127.0.0.1', ipPort: 9 };

  test.for([
    [{}, /upstream must be an object/],
    [{ upstream, alow: [] }, /unknown option 'alow'/],
    [{ upstream, allow: [] }, /one or more networks/],
    [{ upstream, allow: '10.0.0.0/8' }, /a list/],
    [{ upstream, allow: ['10.0.0.0/33'] }, /not '10.0.0.0\/33'/],
    [{ upstream, allow: ['10.0.0/24'] }, /such as 192/],
    [{ upstream, hideOutages: true, reportOutages: true }, /contradict/],
    [{ upstream, tunnels: 256 }, /0 to 255/],
    [{ upstream: { ipAddr: 'localhost' } }, /the gateway itself/],
    [{ upstream: { ipAddr: '127.0.0.5', ipPort: 4000 }, host: '0.0.0.0', port: 4000 }, /the gateway itself/],
    [{ upstream, secure: { groupKeys: { '1/0/1': '00'.repeat(16) } } }, /needs a tunnel password/],
  ])('refuses the options %j', async ([options, message]) => {
    await expect(startGateway(options as never)).rejects.toThrow(message as RegExp);
  });

  test('frees its port when the upstream has no tunnel for it', async () => {
    const { gateway, simulator } = await gatewayed();
    const { port } = gateway;
    await gateway.close();
    const options = {
      upstream: { ipAddr: simulator.host, ipPort: simulator.port, loglevel: 'silent' },
      port,
    };
    simulator.setFaults({ noFreeTunnel: true });
    await expect(
      startGateway({ ...options, upstream: { ...options.upstream, timeout: 50 } }),
    ).rejects.toThrow();
    simulator.setFaults({});
    await (await startGateway(options)).close();
  });

  test('without waitForUpstream it serves at once, and takes the upstream when that comes', async () => {
    const pass = fakeClock();
    const { simulator, bus, gateway } = await gatewayed(
      { waitForUpstream: false },
      { faults: { noFreeTunnel: true } },
    );
    const client = await cemiClient(gateway);
    client.send(writeOf(1));
    await until(() => gateway.stats.queued === 1);
    await pass(2501);
    expect([await client.next(), gateway.busConnected]).toEqual([expect.stringMatching(/^2e 00 bd/), false]);
    simulator.setFaults({});
    while (!gateway.busConnected) await pass(100);
    expect(await client.ask(writeOf(2))).toMatch(/^2e 00 bc/);
    expect(valuesOf(bus)).toEqual([2]);
  });

  test('closing sends what waits, confirms it, hangs up, and leaves no timer', async () => {
    fakeClock();
    const { simulator, bus, gateway, endings } = await gatewayed({}, { faults: { busDelay: 60_000 } });
    const client = await cemiClient(gateway);
    for (const n of range(3)) client.send(writeOf(n));
    await until(() => gateway.stats.queued === 3);
    const closed = Promise.all([gateway.close(), gateway[Symbol.asyncDispose]()]);
    expect(await client.ask(writeOf(3))).toMatch(/^2e 00 bd .* 03$/);
    simulator.setFaults({});
    for (const n of range(3)) expect(await client.next()).toMatch(new RegExp(`^2e 00 bc .* 0${n}$`));
    expect(await client.raw.next()).toMatch(/^06 10 02 09/);
    await closed;
    expect([valuesOf(bus), endings, simulator.tunnels, vi.getTimerCount()]).toEqual([
      range(3),
      ['closed'],
      [],
      0,
    ]);
  });

  test('a listener that rejects harms nothing', async () => {
    const { gateway } = await gatewayed();
    gateway.on('tunnelOpened', () => Promise.reject(new Error('mine')));
    expect(await (await cemiClient(gateway)).ask(writeOf(1))).toMatch(/^2e 00 bc/);
  });
});
