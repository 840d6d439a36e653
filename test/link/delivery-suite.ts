import { once } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { opened } from '../support/simulated';

const range = (count) => Array.from({ length: count }, (_, n) => n);
const PATIENCE = { timeout: 20_000, interval: 10 };

/**
 * What every kind of tunnel promises, on real sockets. `setup` gives `{ simulator, options }`: a started simulator,
 * which it also closes, and the options of a connection to it.
 */
export function deliveryTests(name, setup) {
  async function begin(faults = {}) {
    const { simulator, options } = await setup();
    const { connection } = await opened(options);
    simulator.setFaults(faults);
    const bus = [];
    simulator.on('telegram', ({ destination, origin, data }) => {
      if (destination === '20/1/1' && origin === 'tunnel') bus.push(data.readUInt16BE());
    });
    const write = (n, writeOptions?) => connection.write('20/1/1', n, '7.001', writeOptions);
    return {
      simulator,
      connection,
      bus,
      write,
      burst: (count) => Promise.all(range(count).map((n) => write(n))),
    };
  }

  describe(`delivery over ${name}`, () => {
    test('a burst is confirmed, once each and in order, through counter wrap', async () => {
      const { connection, bus, burst } = await begin();
      expect(new Set(await burst(300))).toEqual(new Set(['confirmed']));
      expect(bus).toEqual(range(300));
      expect(connection.stats).toMatchObject({ sent: 300, failed: 0, queued: 0 });
    });

    test('indications arrive once each and in order', async () => {
      const { simulator, connection } = await begin({ duplication: 0.3 });
      const heard = [];
      connection.on('GroupValue_Write_20/1/2', (_src, data) => heard.push(data.readUInt16BE()));
      for (const n of range(300)) simulator.write('20/1/2', n, '7.001');
      await vi.waitFor(() => expect(heard).toEqual(range(300)), PATIENCE);
    });

    test('a slow bus behind a buffer of one loses nothing', async () => {
      const { bus, burst } = await begin({ busDelay: 5, buffer: 1 });
      await burst(20);
      expect(bus).toEqual(range(20));
    });

    test('a negative confirmation fails that write alone', async () => {
      const { simulator, connection, bus, write } = await begin({ confirmation: 'negative' });
      await expect(write(1)).rejects.toMatchObject({ code: 'NOT_CONFIRMED' });
      simulator.setFaults({});
      expect([await write(2), bus, connection.stats.reconnects]).toEqual(['confirmed', [2], 0]);
    });

    test('writes made after a hang-up go out in order on a new tunnel', async () => {
      const { simulator, connection, bus, burst } = await begin();
      const down = once(connection, 'disconnected').catch(() => {});
      simulator.hangUp();
      await down;
      await burst(20);
      expect([bus, connection.stats.reconnects]).toEqual([range(20), 1]);
    });

    test('a silent reboot loses no write', async () => {
      const { simulator, bus, burst } = await begin();
      simulator.reboot();
      await burst(20);
      expect(bus).toEqual(range(20));
    });

    test('closing first sends what waits, and frees the tunnel', async () => {
      const { simulator, connection, bus, burst } = await begin({ busDelay: 2 });
      const writes = burst(20);
      await connection.close();
      expect(bus).toEqual(range(20));
      await writes;
      await vi.waitFor(() => expect(simulator.tunnels).toEqual([]), PATIENCE);
    });
  });
}
