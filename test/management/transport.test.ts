import { describe, expect, test, vi } from 'vitest';
import { encodeCemi } from '../../src/frames/cemi';
import { TransportConnection } from '../../src/link/transport-connection';
import { Management } from '../../src/management';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';
import { OUR_ADDRESS } from './memory-link';
import { outcome, pass, settled, until, useLine } from './rig';

const { start, closeAll } = useLine();
const SCHEDULES = Number(process.env.SCHEDULES ?? 25);
const FIRST = Number(process.env.FIRST_SCHEDULE ?? 0);
const seeds = (count) => Array.from({ length: count }, (_, index) => FIRST + index);

function oneEnd() {
  const [sent, delivered, endings] = [[], [], []];
  const begin = performance.now();
  const connection = new TransportConnection({
    send: async (tpdu) =>
      void sent.push(`${Math.round((performance.now() - begin) / 100) * 100} ${tpdu.toString('hex')}`),
    deliver: (tpdu) => delivered.push(tpdu.toString('hex')),
    ended: (ending) => endings.push(ending),
  });
  const receive = (...frames) => frames.forEach((hex) => connection.receive(bytes(hex)));
  return { connection, sent, delivered, endings, receive };
}

describe('one end of a connection', () => {
  test('repeats three times, three seconds apart, and then disconnects', async () => {
    const { connection, sent, endings } = oneEnd();
    expect(await outcome(connection.send(bytes('0300')))).toBe(false);
    expect(sent).toEqual(['0 4300', '3000 4300', '6000 4300', '9000 4300', '12000 81']);
    expect(endings).toEqual(['unacknowledged']);
  });

  test('acknowledges the expected frame and the one before it, and refuses any other', async () => {
    const { sent, delivered, endings, receive } = oneEnd();
    receive('434057b0', '434057b0', '5700', '47d6');
    await pass(7000);
    expect(delivered).toEqual(['434057b0', '47d6']);
    expect(sent).toEqual(['0 c2', '0 c2', '0 d7', '0 c6', '6000 81']);
    expect(endings).toEqual(['idle']);
  });

  test('repeats at once for T_NAK, ignores a doubled T_ACK, and ends at a foreign number', async () => {
    const { connection, sent, endings, receive } = oneEnd();
    const results = Promise.all([connection.send(bytes('0300')), connection.send(bytes('0380'))]);
    receive('c3', 'c2', 'c2', 'd6');
    expect(await outcome(results)).toEqual([true, false]);
    expect(sent).toEqual(['0 4300', '0 4300', '0 4780', '0 81']);
    expect(endings).toEqual(['outOfStep']);
  });

  test('does not answer T_Disconnect', () => {
    const { sent, endings, receive } = oneEnd();
    receive('81', '4300');
    expect([sent, endings]).toEqual([[], ['disconnected']]);
  });
});

/** Loses, doubles and delays. Without `reorders`, a late frame holds up those behind it, as on one bus. */
function weather(random, reorders) {
  const [loss, doubling, lateness] = [0.3, 0.3, 0.1].map((most) => random.next() * most);
  const free = {};
  return (way) => {
    const copies = random.chance(loss) ? 0 : random.chance(doubling) ? 2 : 1;
    return Array.from({ length: copies }, () => {
      const delay = random.chance(lateness) ? random.int(500, 7000) : random.int(1, 30);
      if (reorders) return delay;
      free[way] = Math.max(performance.now() + delay, (free[way] ?? 0) + 1);
      return free[way] - performance.now();
    });
  };
}

describe('under seeded schedules of lost, doubled and late frames', () => {
  test('data arrives once and in order, and what was acknowledged has arrived', async () => {
    let complete = 0;
    for (const seed of seeds(SCHEDULES)) {
      const random = seeded(`transport ${seed}`);
      // Four bits of sequence cannot tell a frame from the one sixteen before it, so only short runs are reordered.
      const reorders = random.chance(0.5);
      const fate = weather(random, reorders);
      const numbers = Array.from({ length: reorders ? 14 : 20 }, (_, n) => n);
      const arrived = [[], []];
      const ends = [0, 1].map(
        (side) =>
          new TransportConnection({
            send: async (tpdu) =>
              fate(side).forEach((delay) => setTimeout(() => ends[1 - side].receive(tpdu), delay)),
            deliver: (tpdu) => arrived[side].push(tpdu[2]),
            ended() {},
          }),
      );
      const sendAll = async (end) => {
        let acknowledged = 0;
        while (acknowledged < numbers.length && (await end.send(Buffer.of(3, 0xd6, acknowledged))))
          acknowledged++;
        return acknowledged;
      };
      const acknowledged = await outcome(Promise.all(ends.map(sendAll)));
      await until(() => vi.getTimerCount() === 0);
      for (const side of [0, 1]) {
        expect(arrived[side], `seed ${seed}`).toEqual(numbers.slice(0, arrived[side].length));
        expect(arrived[side].length - acknowledged[1 - side], `seed ${seed}`).toBeOneOf([0, 1]);
        expect(ends[side].ending).toBeDefined();
      }
      if (acknowledged.every((count) => count === numbers.length)) complete++;
    }
    expect(complete).toBeGreaterThan(SCHEDULES / 10);
    expect(complete).toBeLessThan(SCHEDULES);
  });

  test('a call gives the truth or an error, restarts once at most, and leaves no LED on in silence', async () => {
    const FAILURES = ['NO_DEVICE', 'DEVICE_BUSY', 'DEVICE_TIMEOUT', 'DEVICE_REFUSED'];
    let successes = 0;
    for (const seed of seeds(SCHEDULES)) {
      const random = seeded(`calls ${seed}`);
      const mask = random.pick(['07B0', '0705', '0012']);
      const { management, line, devices } = await start([{ address: '1.1.5', mask }], {
        behindCoupler: true,
      });
      const truth = await outcome(management.info('1.1.5'));
      const fate = weather(random, random.chance(0.5));
      line.fate = (_frame, way) => fate(way);

      const info = await outcome(management.info('1.1.5'));
      if (typeof info === 'string') expect(FAILURES, `seed ${seed}`).toContain(info);
      else
        expect(truth, `seed ${seed}`).toMatchObject(
          Object.fromEntries(Object.entries(info).filter(([, fact]) => fact !== null)),
        );
      if (JSON.stringify(info) === JSON.stringify(truth)) successes++;

      const restart = await outcome(management.restart('1.1.5'));
      const allowed = restart === 'sent' ? [0, 1] : FAILURES.includes(restart) ? [0] : [1];
      expect(devices[0].restarts, `seed ${seed}: ${restart}`).toBeOneOf(allowed);

      const blink = await outcome(management.blink('1.1.5', { duration: 400 }));
      await pass(15_000);
      expect([undefined, 'NOT_VERIFIED', ...FAILURES], `seed ${seed}`).toContain(blink);
      if (blink !== 'NOT_VERIFIED') expect(devices[0].programmingMode, `seed ${seed}`).toBe(false);
      await closeAll();
    }
    expect(successes).toBeGreaterThan(SCHEDULES / 2);
  });
});

describe('beside other traffic', () => {
  test('a question is the frames that xknx sends, with data at low priority', async () => {
    const { management, line } = await start([{ address: '1.1.5' }]);
    expect(await outcome(management.isOccupied('1.1.5'))).toBe(true);
    expect(line.sent.map((frame) => encodeCemi(frame).toString('hex'))).toEqual([
      '1100b06011fa11050080',
      '1100bc6011fa1105014300',
      '1100b06011fa110500c2',
      '1100b06011fa11050081',
    ]);
  });

  test('a T_Connect to our own address is refused, and one to another address is not', async () => {
    const { line, connection, management, tpdus } = await start();
    const ets = line.bus.attach({ hear() {}, acknowledges: () => true });
    const call = (destination) => ets.send({ source: 0x11ff, destination, group: false, tpdu: bytes('80') });
    const second = new Management(connection);
    call(OUR_ADDRESS);
    call(0x1107);
    await pass(1000);
    expect(line.sent).toMatchObject([{ destination: 0x11ff, priority: 'system', tpdu: bytes('81') }]);
    await Promise.all([management.close(), second.close()]);
    call(OUR_ADDRESS);
    await pass(1000);
    expect(tpdus()).toHaveLength(1);
  });

  test('control frames count as dropped only where nobody takes them', async () => {
    const { line, connection, management } = await start([{ address: '1.1.5' }]);
    const ets = line.bus.attach({ hear() {} });
    const send = (destination, hex) =>
      ets.send({ source: 0x11ff, destination, group: false, tpdu: bytes(hex) });
    await outcome(management.info('1.1.5'));
    expect(connection.stats.dropped).toBe(0);
    send(0x1107, 'c2');
    send(OUR_ADDRESS, '84');
    await pass(1000);
    await management.close();
    send(OUR_ADDRESS, 'c2');
    await pass(1000);
    expect(connection.stats.droppedBy).toEqual({ unsupported: 3 });
  });

  test('eight busy connections and a burst of writes each get every other place', async () => {
    const addresses = [1, 2, 3, 4, 5, 6, 7, 8, 9].map((n) => `1.1.${n}`);
    const { management, connection, line } = await start(
      addresses.slice(0, 8).map((address) => ({ address })),
    );
    const reading = Promise.all(
      addresses.slice(0, 8).map((address) => management.readMemory(address, 0x100, 120)),
    );
    await pass(500);
    const from = line.sent.length;
    const writes = Array.from({ length: 400 }, () => connection.write('1/2/3', true));
    expect(await outcome(reading)).toEqual(Array(8).fill(Buffer.alloc(120)));
    const order = line.sent.slice(from + 2).map(({ group }) => (group ? 'g' : 'm'));
    expect(order.join('')).not.toContain('mm');
    expect(order.length).toBeLessThan(400);
    await outcome(Promise.all(writes));
  });

  test('a restart does not overtake the writes before it', async () => {
    const { management, connection, services } = await start([{ address: '1.1.5' }]);
    for (let n = 0; n < 5; n++) void connection.write('1/2/3', true);
    await outcome(management.restart('1.1.5'));
    expect(services().indexOf('T_Connect')).toBe(5);
  });

  test('calls for one device take turns, also those of two objects', async () => {
    const { management, connection, services } = await start([{ address: '1.1.5' }]);
    const second = new Management(connection);
    const results = await outcome(
      Promise.all([management, second, management].map((one) => one.isOccupied('1.1.5'))),
    );
    expect(results).toEqual([true, true, true]);
    expect(services()).toEqual(
      Array(3).fill(['T_Connect', 'DeviceDescriptor_Read', 'T_ACK', 'T_Disconnect']).flat(),
    );
    await second.close();
  });

  test('a lost T_Connect or T_Disconnect does not make a device look absent', async () => {
    for (const lost of ['80', '81']) {
      const { management, line } = await start([{ address: '1.1.5' }]);
      let once = true;
      line.fate = ({ tpdu }) => (once && tpdu.toString('hex') === lost ? ((once = false), []) : [5]);
      for (let n = 0; n < 2; n++)
        expect(await outcome(management.info('1.1.5'))).toMatchObject({ runState: 'running' });
      await closeAll();
    }
  });

  test('a lost link or a dead bus is not blamed on the device', async () => {
    const { management, line } = await start([], { behindCoupler: true });
    setTimeout(() => line.cut(), 4000);
    expect(await outcome(management.isOccupied('1.1.5'))).toBe('LINK_LOST');
    await pass(5000);
    line.dead = true;
    setTimeout(() => line.listener.notice({ kind: 'bus', connected: false }), 100);
    expect(await outcome(management.isOccupied('1.1.5'))).toBe('BUS_DOWN');
    expect(await outcome(management.find())).toBe('BUS_DOWN');
  });

  test('a device is heard though the gateway wrongly says that its bus is down', async () => {
    const { management, line } = await start([{ address: '1.1.5' }]);
    line.listener.notice({ kind: 'bus', connected: false });
    expect(await outcome(management.info('1.1.5'))).toMatchObject({ runState: 'running' });
  });

  test('an abort and a close both hang up', async () => {
    const { management, services } = await start([{ address: '1.1.5', faults: { mute: true } }]);
    const stop = new AbortController();
    setTimeout(() => stop.abort(), 1000);
    expect(await outcome(management.info('1.1.5', { signal: stop.signal }))).toBe('ABORTED');
    expect(services().at(-1)).toBe('T_Disconnect');
    const calls = Promise.allSettled([
      management.info('1.1.5'),
      management.info('1.1.5'),
      management.scan('1.2'),
    ]);
    await pass(1000);
    await settled(management.close());
    expect((await calls).map(({ reason }) => reason.code)).toEqual(['CLOSED', 'CLOSED', 'CLOSED']);
    expect(services().filter((name) => name === 'T_Disconnect')).toHaveLength(2);
    expect(await outcome(management.find())).toBe('CLOSED');
  });

  test('mutated frames harm neither end', async () => {
    const random = seeded('mutation');
    const { management, line, log } = await start(
      ['07B0', '0700', '0012'].map((mask, n) => ({ address: `1.1.${n + 1}`, mask })),
    );
    const stranger = line.bus.attach({ hear() {} });
    line.fate = (frame) => {
      if (!random.chance(0.15)) return [5];
      const tpdu = random.mutate(frame.tpdu);
      if (tpdu.length > 0) setTimeout(() => stranger.send({ ...frame, tpdu }), 1);
      return [10];
    };
    for (let round = 0; round < 30; round++) {
      const address = `1.1.${random.int(1, 3)}`;
      const result = await settled(
        round % 2 ? management.info(address) : management.readProperty(address, 0, 71),
      );
      if (result instanceof Error) expect(result.code, result.stack).toMatch(/^(DEVICE_|NO_DEVICE|TOOL_KEY)/);
    }
    await pass(100);
    expect(log.filter((entry) => /threw/.test(entry))).toEqual([]);
  });
});
