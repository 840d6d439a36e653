import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { discover } from '../../src';
import { portOf } from '../../src/connection';
import { inPrivateNetwork } from '../support/private-network';
import { opened } from '../support/simulated';
import { GATEWAY, knxtool, startKnxd, until, watchBus } from './knxd';

const ip = (line: string) => execFileSync('ip', line.split(' '));
const range = (length: number) => Array.from({ length }, (_, index) => index);
const spaced = (data: Buffer) => data.toString('hex').toUpperCase().match(/../g).join(' ');
const numberIn = (line: string) => parseInt(line.split(': ')[1].replace(' ', ''), 16);

/** The 16-bit values that a knxd has logged as sent to its line. Unlike a knxtool, the log misses no moment. */
const onLine = ({ output }): number[] =>
  [...output.stdout.matchAll(/Send L_Data .* to 1\/2\/3 .*_Write (\w\w) (\w\w)/g)].map(([, high, low]) =>
    parseInt(high + low, 16),
  );

inPrivateNetwork(__filename, () => {
  test('discover finds knxd by search, and describes it by address', async (context) => {
    await startKnxd(context);
    const knxd = {
      name: 'interop',
      ipAddr: GATEWAY,
      ipPort: 3671,
      individualAddress: '1.1.0',
      multicastAddress: '224.0.23.12',
      interface: 'knx0',
      tunnelling: true,
      routing: true,
      security: { supported: false },
    };
    const [everywhere, byAddress] = await Promise.all([discover(), discover({ ipAddr: GATEWAY })]);
    expect(everywhere).toMatchObject([knxd]);
    expect(byAddress).toMatchObject([knxd]);
  });

  test(
    'a burst through many counter wraps arrives once and in order',
    { timeout: 120_000 },
    async (context) => {
      await startKnxd(context, { routing: false });
      const bus = await watchBus();
      const { connection: sender } = await opened({ ipAddr: GATEWAY });
      const { connection: receiver } = await opened({ ipAddr: GATEWAY, nat: false });
      const received: number[] = [];
      receiver.on('GroupValue_Write_1/2/3', (_source, data) => received.push(data.readUInt16BE()));

      const values = range(3000);
      const results = await Promise.all(values.map((value) => sender.write('1/2/3', value, '7.001')));
      expect(new Set(results)).toEqual(new Set(['confirmed']));
      await until(() => expect([bus().length, received.length]).toEqual([3000, 3000]));
      expect(bus().map(numberIn)).toEqual(values);
      expect(received).toEqual(values);
      expect(bus()[0]).toBe(`Write from ${sender.individualAddress} to 1/2/3: 00 00`);
      expect([sender.stats.reconnects, receiver.stats.reconnects]).toEqual([0, 0]);
    },
  );

  test('a burst by routing arrives once and in order', async (context) => {
    await startKnxd(context);
    const bus = await watchBus();
    const { connection } = await opened({ interface: 'knx0' });
    await Promise.all(range(100).map((value) => connection.write('1/2/3', value, '7.001')));
    await until(() => expect(bus().map(numberIn)).toEqual(range(100)));
  });

  // knxd ignores a datagram of more than 255 bytes, which leaves 234 for a value in a tunnel.
  test.for([GATEWAY, '224.0.23.12'])('extended frames pass both ways through %s', async (ipAddr, context) => {
    await startKnxd(context);
    const bus = await watchBus();
    const { connection } = await opened({ ipAddr });
    const received: Buffer[] = [];
    connection.on('GroupValue_Write_28/1/2', (_source, data) => received.push(data));
    const values = [14, 15, 16, 55, 234].map((length) => Buffer.from(range(length)));
    for (const data of values) await connection.writeRaw('28/1/1', data);
    const from = connection.individualAddress;
    await until(() =>
      expect(bus()).toEqual(values.map((data) => `Write from ${from} to 28/1/1: ${spaced(data)}`)),
    );
    for (const data of values) await knxtool('groupwrite', '28/1/2', ...spaced(data).split(' '));
    await until(() => expect(received).toEqual(values));
  });

  test('a knxd that is asked at its second address is used, and gets its tunnel back', async (context) => {
    ip('address add 192.168.77.2/24 dev knx0');
    context.onTestFinished(() => void ip('address delete 192.168.77.2/24 dev knx0'));
    await startKnxd(context, { clients: 1 });
    for (const _ of range(2)) {
      const { connection } = await opened({ ipAddr: '192.168.77.2' });
      expect(await connection.write('1/2/3', true)).toBe('confirmed');
      await connection.close();
    }
  });

  test('knxd tells of its bus by heartbeat, and is asked for no feature', async (context) => {
    await startKnxd(context);
    const { connection } = await opened({ ipAddr: GATEWAY });
    await until(() => expect(connection.busConnected).toBe(true));
    expect(await portOf(connection).link.readFeature(7)).toBeUndefined();
    expect([await connection.write('1/2/3', true), connection.stats.dropped]).toEqual(['confirmed', 0]);
  });

  test('a program that only listens hears knxd again soon after a stall', async (context) => {
    await startKnxd(context, { routing: false });
    const { connection } = await opened({ ipAddr: GATEWAY });
    const heard: number[] = [];
    connection.on('GroupValue_Write_1/2/3', (_source, data) => heard.push(data[0]));
    execFileSync('knxtool', ['groupswrite', 'ip:127.0.0.1', '1/2/3', '1']);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 4000);
    // The regular heartbeat would take a minute.
    await until(async () => {
      await knxtool('groupswrite', '1/2/3', '2');
      expect(heard).toContain(2);
    });
    expect(connection.stats.reconnects).toBe(1);
  });

  test('a knxd without a free tunnel is named as such, and closing frees one', async (context) => {
    await startKnxd(context, { clients: 2 });
    const { connection } = await opened({ ipAddr: GATEWAY });
    await opened({ ipAddr: GATEWAY });
    await expect(opened({ ipAddr: GATEWAY, timeout: 2000 })).rejects.toMatchObject({
      code: 'NO_FREE_TUNNEL',
    });
    const address = connection.individualAddress;
    await connection.close();
    expect((await opened({ ipAddr: GATEWAY })).connection.individualAddress).toBe(address);
  });

  test.for([
    { what: 'with default options', resend: true, expire: false },
    { what: 'without resending', resend: false, expire: false },
    { what: 'for longer than writes may wait', resend: true, expire: true },
  ])(
    'knxd is killed during a burst, $what: every write is delivered or reported',
    { timeout: 60_000 },
    async ({ resend, expire }, context) => {
      const knxd = await startKnxd(context, { routing: false });
      const { connection } = await opened({ ipAddr: GATEWAY, ...(expire && { maxOfflineWait: 500 }) });
      const outcomes: string[] = [];
      const burst = Promise.all(
        range(1000).map(async (value) => {
          outcomes[value] = await connection
            .write('1/2/3', value, '7.001', { resend })
            .catch(({ code }) => code);
          if (value === 300) void knxd.kill();
        }),
      );
      let confirmedBefore = 0;
      await new Promise((lost) => connection.once('disconnected', lost));
      while (outcomes[confirmedBefore] === 'confirmed') confirmedBefore++;
      if (expire) await burst;
      const restarted = await startKnxd(context, { routing: false });
      await burst;
      await until(() => expect(connection.state).toBe('idle'));
      expect(await connection.write('1/2/3', 1000, '7.001')).toBe('confirmed');
      await until(() => expect(onLine(restarted).at(-1)).toBe(1000));
      const bus = [...onLine(knxd), ...onLine(restarted)];

      // knxd confirms a telegram before it passes it on, so it can die with the last one that it confirmed.
      const confirmed = range(1000).filter((value) => outcomes[value] === 'confirmed');
      expect(confirmed.filter((value) => !bus.includes(value) && value !== confirmedBefore - 1)).toEqual([]);
      expect(bus).toEqual(bus.toSorted((a, b) => a - b));
      const doubled = bus.filter((value, index) => value === bus[index - 1]);
      expect(doubled.filter((value) => !resend || value !== confirmedBefore)).toEqual([]);

      // The one in flight is in doubt if it may not be sent again, or if knxd acknowledged it and then died.
      const inFlight = [!resend ? 'DELIVERY_UNKNOWN' : expire ? 'EXPIRED' : 'confirmed', 'DELIVERY_UNKNOWN'];
      expect(inFlight).toContain(outcomes[confirmedBefore]);
      expect(new Set(outcomes.slice(confirmedBefore + 1))).toEqual(
        new Set([expire ? 'EXPIRED' : 'confirmed']),
      );
      if (expire) expect(bus.filter((value) => value > confirmedBefore)).toEqual([1000]);
      expect(connection.stats).toMatchObject({ reconnects: 1, failed: 1000 - confirmed.length, queued: 0 });
    },
  );
});
