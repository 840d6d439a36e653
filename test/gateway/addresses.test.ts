// Point-to-point traffic and loops. The device is a second tunnel on the upstream, 1.0.2; the gateway is 1.0.1 there.
import { describe, expect, test } from 'vitest';
import { byte, fakeClock, until } from '../simulator/client';
import { cemiClient, gatewayed } from './support';

const [OURS, DEVICE, FIRST, SECOND] = ['10 01', '10 02', 'fe 01', 'fe 02'];
const [CONNECT, DISCONNECT, ACK] = ['00 80', '00 81', '00 c2'];
const [ASK, ANSWER] = ['01 43 00', '03 43 40 57 b0'];
const [ASK_ALONE, ANSWER_ALONE] = ['01 03 00', '03 03 40 57 b0'];
const SECURED = '0d 03 f1 90 00 00 00 00 00 01 aa 01 02 03 04';

const to = (destination, tpdu, source = '00 00') => `11 00 b0 60 ${source} ${destination} ${tpdu}`;
const heard = (source, destination, tpdu, hops = '60') => `29 00 b0 ${hops} ${source} ${destination} ${tpdu}`;
const [POSITIVE, NEGATIVE] = [/^2e 00 b[0c]/, /^2e 00 b[1d]/];

async function installation(options = {}) {
  const rig = await gatewayed(options, { tunnels: 2, house: false });
  const device = await cemiClient(rig.simulator);
  return { ...rig, device, first: await cemiClient(rig.gateway), second: await cemiClient(rig.gateway) };
}

describe('point to point', () => {
  test('leaves from the upstream address, and is answered to the client that asked', async () => {
    const { device, first, second } = await installation();
    for (const tpdu of [CONNECT, ASK]) {
      expect(await second.ask(to(DEVICE, tpdu))).toMatch(POSITIVE);
      expect(await device.next()).toBe(heard(OURS, DEVICE, tpdu, '50'));
    }
    for (const tpdu of [ACK, ANSWER]) {
      await device.ask(to(OURS, tpdu));
      expect(await second.next()).toBe(heard(DEVICE, SECOND, tpdu));
    }
    await first.raw.expectSilence();
  });

  test('reaches a client that sends from an address of its own choice', async () => {
    const { device, first } = await installation();
    await first.ask(to(DEVICE, ASK_ALONE, 'ff 0f'));
    device.send(to(OURS, ANSWER_ALONE));
    expect(await first.next()).toBe(heard(DEVICE, 'ff 0f', ANSWER_ALONE));
  });

  test.for(['client', 'device', 'departure', 'silence'])(
    'keeps a second client from a device until the %s ends it',
    async (end) => {
      const pass = fakeClock();
      const { device, first, second, codes, endings } = await installation();
      await first.ask(to(DEVICE, CONNECT));
      await device.next();
      expect(await second.ask(to(DEVICE, CONNECT))).toMatch(NEGATIVE);
      expect(await second.next()).toBe(heard(DEVICE, SECOND, DISCONNECT));
      expect(await second.ask(to(DEVICE, DISCONNECT))).toMatch(NEGATIVE);
      await device.raw.expectSilence();
      expect(codes()).toEqual(['ADDRESS_SHARED']);

      if (end === 'client') await first.ask(to(DEVICE, DISCONNECT));
      if (end === 'device') await device.ask(to(OURS, DISCONNECT)).then(first.next);
      if (end === 'departure')
        await Promise.all([first.raw.socket.destroy(), until(() => endings.length > 0)]);
      if (end === 'silence') await pass(7001);
      expect(await second.ask(to(DEVICE, CONNECT))).toMatch(POSITIVE);
    },
  );

  test('answers without a connection go to all who asked lately, and to nobody later', async () => {
    const pass = fakeClock();
    const { device, first, second, gateway } = await installation();
    for (const client of [first, second]) await client.ask(to(DEVICE, ASK_ALONE));
    device.send(to(OURS, ANSWER_ALONE));
    expect(await first.next()).toBe(heard(DEVICE, FIRST, ANSWER_ALONE));
    expect(await second.next()).toBe(heard(DEVICE, SECOND, ANSWER_ALONE));
    await pass(6001);
    device.send(to(OURS, ANSWER_ALONE));
    await until(() => gateway.stats.received === 2);
    await first.raw.expectSilence();
  });

  test('an answer to a broadcast finds its way too', async () => {
    const { device, first } = await installation();
    await first.ask('11 00 b0 e0 00 00 00 00 05 03 da 00 00 0b 01');
    device.send(to(OURS, '05 03 db 00 00 0b 01'));
    expect(await first.next()).toBe(heard(DEVICE, FIRST, '05 03 db 00 00 0b 01'));
  });

  test('to a missing device is negative for every client, and no cause for a warning', async () => {
    const { first, second, codes } = await installation();
    for (const client of [first, second]) expect(await client.ask(to('11 63', CONNECT))).toMatch(NEGATIVE);
    await second.raw.expectSilence();
    expect(codes()).toEqual([]);
  });

  test('to the upstream address finds it taken, so that no client gives it to a device', async () => {
    const { first, bus } = await installation();
    expect(await first.ask(to(OURS, CONNECT))).toMatch(POSITIVE);
    expect(bus).toEqual([]);
    expect(await first.next()).toBe(heard(OURS, FIRST, DISCONNECT));
  });

  test.for([
    ['the gateway', 'fe 00'],
    ['an idle tunnel', 'fe 40'],
  ])('to the address of %s finds it taken', async ([, address]) => {
    const pass = fakeClock();
    const { first, bus } = await installation();
    expect(await first.ask(to(address, CONNECT))).toMatch(POSITIVE);
    await pass(300);
    expect(await first.next()).toBe(heard(address, FIRST, DISCONNECT));
    await first.ask(to(address, ASK));
    expect(await first.next()).toBe(heard(address, FIRST, DISCONNECT));

    // It gives its descriptor, and ends the connection when it is asked for memory.
    for (const tpdu of [CONNECT, ASK]) expect(await first.ask(to(address, tpdu))).toMatch(POSITIVE);
    expect(await first.next()).toBe(heard(address, FIRST, ACK));
    await first.raw.expectSilence();
    await pass(300);
    expect(await first.next()).toBe(heard(address, FIRST, '03 43 40 09 1a'));
    for (const tpdu of [ACK, '03 46 01 00 60']) expect(await first.ask(to(address, tpdu))).toMatch(POSITIVE);
    for (const tpdu of ['00 c6', DISCONNECT]) expect(await first.next()).toBe(heard(address, FIRST, tpdu));

    expect(await first.ask(to('fe 41', CONNECT))).toMatch(NEGATIVE);
    expect(bus).toEqual([]);
  });

  test("to a client's own address asks the bus, and never comes back", async () => {
    const { first } = await installation();
    for (const tpdu of [CONNECT, ASK_ALONE]) expect(await first.ask(to(FIRST, tpdu))).toMatch(NEGATIVE);
    await first.raw.expectSilence();

    const twice = await installation({ tunnels: ['1.0.2', '15.14.2'] });
    expect(await twice.first.ask(to(DEVICE, CONNECT))).toMatch(POSITIVE);
    expect(await twice.device.next()).toBe(heard(OURS, DEVICE, CONNECT, '50'));
    await twice.first.raw.expectSilence();
  });

  test("from the bus to the upstream address finds it taken, which confirms no client's telegram", async () => {
    const { simulator, device, first, gateway } = await installation();
    simulator.setFaults({ busDelay: 50 });
    device.send(to(OURS, CONNECT));
    await until(() => gateway.stats.received === 1);
    first.send(to('11 63', CONNECT));
    expect(await device.next()).toMatch(POSITIVE);
    expect(await device.next()).toBe(heard(OURS, DEVICE, DISCONNECT));
    expect(await first.next()).toMatch(NEGATIVE);
    expect(gateway.stats).toMatchObject({ confirmed: 0, failed: 1 });
  });

  test('from the bus is left to a client that has the upstream address, or is connected to the caller', async () => {
    const owned = await installation({ tunnels: ['1.0.1', '15.14.2'] });
    await owned.device.ask(to(OURS, CONNECT));
    expect(await owned.first.next()).toBe(heard(DEVICE, OURS, CONNECT));
    await owned.device.raw.expectSilence();

    const { device, first, gateway } = await installation();
    await first.ask(to(DEVICE, CONNECT));
    await device.next();
    await device.ask(to(OURS, CONNECT));
    await until(() => gateway.stats.received === 1);
    await first.ask(to(DEVICE, ASK));
    expect(await device.next()).toBe(heard(OURS, DEVICE, ASK, '50'));
  });

  test('between two clients stays off the bus', async () => {
    const { first, second, bus } = await installation();
    expect(await first.ask(to(SECOND, CONNECT))).toMatch(POSITIVE);
    expect([await second.next(), bus]).toEqual([heard(FIRST, SECOND, CONNECT), []]);
  });

  test('secured, passes unchanged; only the client with the upstream address can be answered', async () => {
    const { device, first, second, warnings } = await installation({ tunnels: ['1.0.1', '15.14.2'] });
    await first.ask(to(DEVICE, SECURED));
    expect(await device.next()).toBe(heard(OURS, DEVICE, SECURED, '50'));
    await device.ask(to(OURS, SECURED));
    expect([await first.next(), warnings]).toEqual([heard(DEVICE, OURS, SECURED), []]);

    await second.ask(to(DEVICE, SECURED));
    expect(await device.next()).toBe(heard(SECOND, DEVICE, SECURED, '50'));
    expect(warnings).toMatchObject([
      { code: 'ADDRESS_SHARED', message: expect.stringMatching(/must send from 1\.0\.1/) },
    ]);
  });
});

describe('loops', () => {
  const write = (hops, source, code = '11') => `${code} 00 bc ${hops} ${source} 38 01 01 00 81`;

  test('a telegram whose hop count is used up is refused, but is still heard from the bus', async () => {
    const { device, first, bus, codes } = await installation();
    expect(await first.ask(write('80', FIRST))).toMatch(NEGATIVE);
    expect([bus, codes()]).toEqual([[], ['REJECTED']]);
    device.send(write('80', DEVICE));
    expect(await first.next()).toBe(write('80', DEVICE, '29'));
  });

  test('a client that sends the bus its own telegram back is stopped', async () => {
    const { device, first, bus, codes } = await installation();
    device.send(write('e0', DEVICE));
    await first.next();
    expect(await first.ask(write('d0', DEVICE))).toMatch(NEGATIVE);
    expect([bus.length, codes()]).toEqual([1, ['LOOP_DETECTED']]);
  });

  test('our own telegram is not passed on when the bus brings it back', async () => {
    const { device, first, gateway } = await installation();
    await first.ask(write('e0', FIRST));
    device.send(write('c0', OURS));
    await until(() => gateway.stats.looped === 1);
    await first.raw.expectSilence();
  });

  const EQUAL = {
    'programming mode': (hops) => `b0 ${byte(0x80 | (hops << 4))} ff ff 00 00 01 01 40`,
    'a serial number': (hops) =>
      `b0 ${byte(0x80 | (hops << 4))} 11 05 00 00 0b 03 dd 00 fa 01 02 03 04 00 00 00 00`,
    'a group read': (hops) => `bc ${byte(0x80 | (hops << 4))} 11 05 38 01 01 00 41`,
    'a descriptor read': (hops) => `b0 ${byte(hops << 4)} 11 05 10 01 ${ANSWER_ALONE}`,
    'nothing, but are writes': (hops) => `bc ${byte(0x80 | (hops << 4))} 11 05 38 01 01 00 81`,
  };

  test.for(Object.keys(EQUAL))('equal frames from the bus all arrive when they answer %s', async (kind) => {
    const { device, first, codes } = await installation();
    await first.ask(to('11 05', ASK_ALONE));
    for (const hops of [6, 4, 6, 5]) device.send(`11 00 ${EQUAL[kind](hops)}`);
    for (const hops of [6, 4, 6, 5])
      expect((await first.next()).slice(0, 17)).toBe(`29 00 ${EQUAL[kind](hops)}`.slice(0, 17));
    expect(codes()).toEqual([]);
  });

  test.for(['programming mode', 'a group read'])(
    'a device behind a client and one on the bus both answer %s',
    async (kind) => {
      const { device, first, second, codes } = await installation();
      for (const [sender, hops] of [
        [device, 6],
        [second, 5],
        [device, 3],
      ]) {
        sender.send(`11 00 ${EQUAL[kind](hops)}`);
        expect(await first.next()).toBe(`29 00 ${EQUAL[kind](hops)}`);
      }
      expect(codes()).toEqual([]);
    },
  );

  test('another program with the default address is not taken for an echo', async () => {
    const { device, first } = await installation();
    await first.ask(write('e0', 'ff 0f'));
    device.send(write('d0', 'ff 0f'));
    expect(await first.next()).toBe(write('d0', 'ff 0f', '29'));
  });

  test('equal telegrams are no loop, even from clients that share a source', async () => {
    const { first, second, bus } = await installation();
    for (const client of [first, first, second]) client.send(write('e0', 'ff 0f'));
    await until(() => bus.length === 3);
    expect(bus.map(({ source }) => source)).toEqual(['1.0.1', '1.0.1', '1.0.1']);
  });
});
