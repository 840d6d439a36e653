// Serial links on a line in memory, under a fake clock.
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { KnxError } from '../../src/common/errors';
import { connect } from '../../src/connection/connect';
import * as serialLine from '../../src/link/serial/line';
import '../../src/link/serial/opener';
import { bytes } from '../support/bytes';
import { recordingLogger } from '../support/logger';
import { seeded } from '../support/random';
import { standIn } from '../support/stand-in';
import { asRepeat, ft12, moduleOf, PROTOCOLS, toCemi, withCheck, written } from './modules';

const socket = { open: undefined };
standIn(serialLine, { openLine: async (_plan, listener) => socket.open(listener) });

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const pass = (milliseconds: number) => vi.advanceTimersByTimeAsync(milliseconds);

/** What a promise gives, or its error, once enough time has passed. */
async function outcome(promise: Promise<any>) {
  let result;
  let over = false;
  void promise
    .then(
      (value) => value,
      (error) => error,
    )
    .then((value) => ([result, over] = [value, true]));
  for (let step = 1; !over; step = Math.min(250, step * 2)) await pass(step);
  return result;
}

function plug(protocol: string) {
  const line = {
    module: moduleOf(protocol),
    plugged: true,
    opened: 0,
    listener: undefined,
    toModule: (sent) => sent,
  };
  line.module.output = (sent) => {
    const { listener } = line;
    setTimeout(() => listener === line.listener && listener?.data(sent), 1);
  };
  socket.open = (listener) => {
    if (!line.plugged) throw new KnxError('PORT_UNAVAILABLE', 'no such port');
    line.opened++;
    line.listener = listener;
    return {
      write: (sent) => setTimeout(() => line.module.input(line.toModule(sent) ?? Buffer.alloc(0)), 1),
      close: async () => void (line.listener = undefined),
    };
  };
  return line;
}

async function linked(protocol: string, options = {}, prepare = (_module) => {}) {
  const line = plug(protocol);
  prepare(line.module);
  const logger = recordingLogger();
  const serial = { path: '/dev/module', protocol };
  const connection = await outcome(connect({ serial, logger, drainTimeout: 0, ...options }));
  if (connection instanceof Error) throw connection;
  onTestFinished(() => void connection.close());
  await pass(10);
  const values = [];
  connection.on('GroupValue_Write', (_source, _destination, data) => values.push(data.readUInt16BE()));
  const write = (value: number, how = {}) => outcome(connection.write('1/2/3', value, '7.001', how));
  const onBus = () => line.module.sent.map(({ frame }) => frame.readUInt16BE(frame.length - 3));
  return { line, module: line.module, connection, values, write, onBus, log: logger.lines };
}

const isSetUp = (module) =>
  module.properties ? module.properties.get('8|52')[0] === 0 : module.address === 0xff0f;

describe.each(PROTOCOLS)('%s', (protocol) => {
  test('writes are confirmed in order, a refused one fails alone, and others are heard once', async () => {
    const { module, connection, values, write, onBus } = await linked(protocol);
    module.transmit = (frame) => frame[9] !== 2;
    const results = await Promise.all(
      [1, 1, 2, 3]
        .map((value) => connection.write('1/2/3', value, '7.001').catch(({ code }) => code))
        .concat(pass(500)),
    );
    expect(results.slice(0, 4)).toEqual(['confirmed', 'confirmed', 'NOT_CONFIRMED', 'confirmed']);
    for (const value of [7, 7, 0x8b03]) module.receive(written(value));
    expect([await write(4), onBus(), values]).toEqual(['confirmed', [1, 1, 2, 3, 4], [7, 7, 0x8b03]]);
    expect([connection.busConnected, connection.stats.dropped]).toEqual([true, 0]);
  });

  test('the longest frame passes, and a longer one is refused unsent', async () => {
    const { module, connection } = await linked(protocol);
    const most = protocol === 'ncn5120' ? 253 : 54;
    const data = seeded(1).bytes(most);
    expect(await outcome(connection.writeRaw('1/2/3', data))).toBe('confirmed');
    expect((await outcome(connection.writeRaw('1/2/3', Buffer.alloc(most + 1)))).code).toBe(
      'PAYLOAD_TOO_LONG',
    );
    expect(module.sent.map(({ frame }) => frame.subarray(9, -1))).toEqual([data]);
  });

  test('without bus power the link stays, writes fail at once, and the module is set up again after it', async () => {
    const { line, module, connection, write, onBus } = await linked(protocol);
    module.power(false);
    expect(await write(1)).toMatchObject({
      code: 'NOT_CONFIRMED',
      details: { busConnected: false, mayHaveArrived: true },
    });
    await pass(60_000);
    const since = Date.now();
    expect([(await write(2)).details, connection.busConnected]).toEqual([
      { address: '1/2/3', busConnected: false },
      false,
    ]);
    expect(Date.now() - since).toBeLessThan(5);
    module.power(true);
    await pass(1500);
    expect([connection.busConnected, isSetUp(module), await write(3), onBus(), line.opened]).toEqual([
      true,
      true,
      'confirmed',
      [3],
      1,
    ]);
  });

  test('a dead bus is noticed without a write, and a silent TCP connection is made anew', async () => {
    const { line, module, connection } = await linked(protocol, {
      serial: { path: 'tcp://127.0.0.1:1', protocol },
    });
    module.power(false);
    await pass(8100);
    expect([connection.busConnected, line.opened]).toEqual([false, 1]);
    await pass(33_000);
    expect(line.opened).toBeGreaterThan(1);
  });

  test('a reset under a write repeats it only if that is allowed, or does no harm', async () => {
    const { module, connection, write, onBus } = await linked(protocol);
    module.busTime = 50;
    for (const resend of [true, false]) {
      setTimeout(() => module.reset(), 20);
      // An FT1.2 module has acknowledged the frame by then, so it may have been sent.
      const again = resend && protocol !== 'ft12';
      const result = await write(1, { resend });
      expect(result.code ?? result).toBe(again ? 'confirmed' : 'DELIVERY_UNKNOWN');
    }
    expect([await write(1), isSetUp(module), connection.stats.reconnects]).toEqual(['confirmed', true, 0]);
    expect(onBus()).toEqual(protocol === 'ft12' ? [1] : [1, 1]);
  });

  test.each([0x55, 0xbc, 0x68, 0xff])('the stray byte %i around a reset is skipped', async (stray) => {
    const { connection } = await linked(protocol, {}, (module) => {
      const answer = protocol === 'ft12' ? 0xe5 : 0x03;
      module.distort = (sent) =>
        sent[0] === answer && /^(01|10404016)+$/.test(module.heard) ? Buffer.of(stray, answer, stray) : sent;
    });
    expect(await outcome(connection.write('1/2/3', 1, '7.001'))).toBe('confirmed');
  });

  test('a reset that noise hides is repaired', async () => {
    const { module } = await linked(protocol);
    module.distort = () => bytes('aa');
    module.reset();
    module.distort = (sent) => sent;
    expect(isSetUp(module)).toBe(false);
    await pass(5500);
    expect(isSetUp(module)).toBe(true);
  });

  test('a write that the link had to hold does not leave after its deadline', async () => {
    const { module, connection, onBus } = await linked(protocol);
    let result;
    connection.on('GroupValue_Write', () => {
      connection.write('1/2/3', 1, '7.001', { deadline: 10 }).catch(({ code }) => (result = code));
      // The listener stalls the process.
      vi.advanceTimersByTime(50);
    });
    module.receive(written(1));
    await pass(100);
    expect([result, onBus()]).toEqual(['EXPIRED', []]);
  });

  test('writes wait while the module is unplugged', async () => {
    const { line, connection, write, onBus } = await linked(protocol);
    line.plugged = false;
    line.listener.failed(new KnxError('LINK_LOST', 'unplugged'));
    setTimeout(() => (line.plugged = true), 5000);
    expect(connection.busConnected).toBe(null);
    expect([await write(1), onBus(), connection.stats.reconnects]).toEqual(['confirmed', [1], 1]);
  });

  test('a module that answers late, and so twice, comes up once', async () => {
    const { module, write } = await linked(protocol, {}, (slow) => {
      const input = slow.input.bind(slow);
      const wakes = Date.now() + 700;
      const held = [];
      slow.input = (sent) => (Date.now() < wakes ? held.push(sent) : input(sent));
      setTimeout(() => held.forEach(input), 700);
    });
    await pass(20_000);
    const before = module.heard.length;
    await pass(4000);
    expect(module.heard.length - before).toBeLessThan(40);
    expect([isSetUp(module), await write(1)]).toEqual([true, 'confirmed']);
  });

  test('a silent module is named, and nothing is left running', async () => {
    const failure = await linked(protocol, { timeout: 3000 }, (module) => module.power(false)).catch(
      (error) => error,
    );
    expect(failure).toMatchObject({
      code: 'CONNECT_TIMEOUT',
      message: expect.stringMatching(/answers on \/dev\/module at \d+ baud.*power/),
    });
    await pass(5);
    expect(vi.getTimerCount()).toBe(0);
  });

  test('a bus monitor tells all that is on the wire, sends nothing, and stays one after a reset', async () => {
    const { module, connection, values, write } = await linked(protocol, { busMonitor: true });
    const seen = [];
    connection.on('cemi', ({ cemi }) => seen.push(cemi.subarray(2 + cemi[1])));
    const damaged = Buffer.from([...written(1).subarray(0, -1), 0x55]);
    const wire = [written(1), bytes('cc'), damaged, bytes('0c'), asRepeat(written(2))];
    for (const frame of wire) module.receive(frame);
    await pass(1000);
    // An NCN5120's state byte cannot be told from the damage before it.
    if (protocol === 'ncn5120') wire[3] = bytes('13 0c');
    expect([seen, values, (await write(1)).code, module.sent]).toEqual([wire, [1, 2], 'READ_ONLY', []]);
    module.reset();
    await pass(20_000);
    expect([module.monitoring, module.address]).toEqual([true, undefined]);
  });

  test.each([1, 2, 3])('under random faults, no result is a lie (seed %i)', async (seed) => {
    const random = seeded(`${protocol} ${seed}`);
    const { line, module, write } = await linked(protocol);
    const damage = (sent) =>
      random.chance(0.03) ? undefined : random.chance(0.04) && sent.length > 1 ? random.mutate(sent) : sent;
    line.toModule = (sent) => (random.chance(0.03) ? undefined : sent);
    module.distort = damage;
    module.transmit = () => random.chance(0.8);
    const tally = {};
    for (let count = 0; count < 120; count++) {
      module.busTime = random.pick([0, 20, 20, 20, 20, 20, 20, 20, 900, 3200]);
      if (random.chance(0.05)) setTimeout(() => module.reset(), random.int(0, 30));
      if (random.chance(0.3)) setTimeout(() => module.receive(written(0x8b8b)), random.int(0, 30));
      if (random.chance(0.2))
        module.output(Buffer.from([random.pick([0x8b, 0x0b, 0x07, random.int(0, 255)])]));
      // Few values, so that a confirmation could be taken for that of another write.
      const value = random.int(0, 2);
      const before = module.sent.length;
      const result = await write(value, { resend: false });
      const during = module.sent.slice(before).filter(({ frame }) => frame[9] === value);
      if (result === 'confirmed') expect(during.at(-1)?.acknowledged).toBe(true);
      else if (result.code === 'NOT_CONFIRMED' && !result.details)
        expect(during.at(-1)?.acknowledged).toBe(false);
      tally[result.code ?? result] = (tally[result.code ?? result] ?? 0) + 1;
    }
    expect(Object.keys(tally).sort()).toEqual(['DELIVERY_UNKNOWN', 'NOT_CONFIRMED', 'confirmed']);
    expect(tally.confirmed).toBeGreaterThan(40);
  });
});

describe.each(['tpuart', 'ncn5120'])('the chip %s', (protocol) => {
  test('gets its address as from knxd, never an acknowledgement from us, and a reset at the end', async () => {
    const { module, connection } = await linked(protocol, { physAddr: '1.1.250' });
    module.receive(written(1));
    await pass(100);
    await outcome(connection.close());
    await pass(5);
    expect(module.heard).toBe(protocol === 'tpuart' ? '012811fa0201' : '01f111fa000201');
    expect(vi.getTimerCount()).toBe(0);
  });

  const ours = withCheck(bytes('bc ff0f 0a03 e3 0080 0001'));
  test.each([
    ['alone', [0x8b]],
    ['after the echo of another value', [...withCheck(bytes('bc ff0f 0a03 e3 0080 0002')), 0x8b]],
    ['after the same telegram from another sender', [...written(1), 0x8b]],
    ['after a damaged echo', [...ours.subarray(0, -1), 0x55, 0x8b]],
    ['after a report of a faulty frame', [...ours, 0x53, 0x8b]],
    ['inside a frame that lost its first byte', [...ours, ...written(0x8b8b).subarray(1)]],
    ['after another frame that followed the echo', [...ours, ...written(5), 0x8b]],
  ])('a confirmation %s confirms nothing', async (_name, answer) => {
    const { module, write } = await linked(protocol);
    module.busTime = 10_000;
    setTimeout(() => module.say(...answer), 20);
    expect((await write(1, { resend: false })).code).toBe('DELIVERY_UNKNOWN');
    // The reset took the frame out of the chip.
    await pass(20_000);
    expect(module.sent).toEqual([]);
  });

  // The bytes of 0x8b07 read as a confirmation and a state, and one byte of the address as a reset.
  test.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])(
    'a write whose echo pauses after %i bytes is not sent again',
    async (cut) => {
      const { module, write, onBus } = await linked(protocol);
      const { output } = module;
      module.output = (echo) => {
        const held = [echo.subarray(cut)];
        output(echo.subarray(0, cut));
        module.output = (sent) => held.push(sent);
        setTimeout(() => (module.output = output)(Buffer.concat(held)), 400);
      };
      expect([(await write(0x8b07)).code, onBus()]).toEqual(['DELIVERY_UNKNOWN', [0x8b07]]);
    },
  );

  test('bytes that came before a write left do not confirm it', async () => {
    const { module, connection } = await linked(protocol);
    module.busTime = 10_000;
    setTimeout(() => module.say(...ours, 0x8b, ...ours, 0x8b), 20);
    const both = [1, 1].map((value) =>
      connection.write('1/2/3', value, '7.001', { resend: false }).catch(({ code }) => code),
    );
    expect(await outcome(Promise.all(both))).toEqual(['confirmed', 'DELIVERY_UNKNOWN']);
  });

  test('a repeat is dropped only after its original', async () => {
    const { module, values } = await linked(protocol);
    for (const frame of [written(1), asRepeat(written(1)), asRepeat(written(2)), asRepeat(written(2))])
      module.receive(frame);
    await pass(2000);
    module.receive(asRepeat(written(2)));
    await pass(10);
    expect(values).toEqual([1, 2, 2]);
  });

  test('a frame that broke off does not join that of another sender', async () => {
    const { connection, module } = await linked(protocol);
    const values = [];
    connection.on('telegram', ({ data }) => values.push(data.toString('hex')));
    const next = written(0x0c1a);
    const stump = Array.from({ length: 256 }, (_, low) => [...bytes('bc 1207 09'), low, 0xe3, 0, 0x80]).find(
      (start) => withCheck([...start, ...next.subarray(0, 2)]).at(-1) === next[2],
    );
    module.say(...stump);
    await pass(30);
    module.receive(next);
    await pass(1000);
    expect(values).toEqual(['0c1a']);
  });

  test('heat is told once', async () => {
    const { module, log } = await linked(protocol);
    module.state = 0x0f;
    await pass(20_000);
    expect(log).toEqual([expect.stringMatching(/too hot/)]);
  });
});

test('an NCN5120 gets its offset back after a long frame, and only then', async () => {
  const { connection, module } = await linked('ncn5120');
  await outcome(connection.write('1/0/2', 'x'.repeat(80), '24.001'));
  for (const start of [/^0880/, /^80/]) {
    module.heard = '';
    expect(await outcome(connection.write('1/0/1', true, '1.001'))).toBe('confirmed');
    expect(module.heard).toMatch(start);
  }
});

describe('FT1.2', () => {
  test("it starts as knxd does, and sends from the module's address", async () => {
    const { module, connection } = await linked('ft12');
    expect(module.heard).toMatch(/^104040166809096873f600080134100100b716e5/);
    expect(connection.individualAddress).toBe('1.1.250');
  });

  test('another physAddr is warned of, and a module that names no address works', async () => {
    expect((await linked('ft12', { physAddr: '1.1.7' })).log[0]).toMatch(/has the address 1.1.250/);
    const { connection, write } = await linked('ft12', {}, ({ properties }) => properties.delete('0|57'));
    expect([connection.individualAddress, await write(1)]).toEqual(['15.15.15', 'confirmed']);
  });

  test('a module without monitor mode says so', async () => {
    const refusing = linked(
      'ft12',
      { busMonitor: true, timeout: 500 },
      (module) => (module.offersMonitor = false),
    );
    await expect(refusing).rejects.toMatchObject({
      code: 'CONNECTION_REFUSED',
      message: expect.stringMatching(/bus monitor/),
    });
  });

  test('a frame or an acknowledgement that is lost, either way, doubles nothing', async () => {
    const { line, module, values, write, onBus } = await linked('ft12');
    const losing = (start: number) => {
      let lost = false;
      return (sent) => (sent[0] !== start || lost ? sent : void (lost = true));
    };
    for (const start of [0x68, 0xe5]) {
      line.toModule = losing(start);
      module.receive(written(start));
      expect(await write(start)).toBe('confirmed');
      module.distort = losing(start);
      expect(await write(start + 1)).toBe('confirmed');
    }
    await pass(2000);
    expect([onBus(), values]).toEqual([
      [0x68, 0x69, 0xe5, 0xe6],
      [0x68, 0xe5],
    ]);
  });

  test('new content under the same control byte is taken, and BAOS messages are skipped', async () => {
    const { module, connection, values } = await linked('ft12');
    for (const message of [toCemi(0x29, written(1)), toCemi(0x29, written(2)), bytes('f0c100010001')])
      module.say(...ft12(0xf3, message));
    await pass(10);
    expect([values, connection.stats.droppedBy.unsupported]).toEqual([[1, 2], 1]);
  });

  test('a write whose acknowledgements were all lost does not confirm the next', async () => {
    const { module, write } = await linked('ft12');
    module.busTime = 2500;
    module.transmit = () => module.sent.length === 0;
    module.distort = () => undefined;
    setTimeout(() => (module.distort = (sent) => sent), 1400);
    expect((await write(1, { resend: false })).code).toBe('DELIVERY_UNKNOWN');
    expect((await write(1)).code).toBe('NOT_CONFIRMED');
  });

  test('a write that never reached the module is sent again, and confirmed', async () => {
    const { line, write, onBus } = await linked('ft12');
    line.toModule = () => undefined;
    setTimeout(() => (line.toModule = (sent) => sent), 1400);
    expect([await write(1), onBus()]).toEqual(['confirmed', [1]]);
  });

  test('the late confirmation of one write does not confirm the next, though both are the same', async () => {
    const { module, write } = await linked('ft12');
    module.busTime = 4000;
    expect((await write(1)).code).toBe('DELIVERY_UNKNOWN');
    module.busTime = 2000;
    module.transmit = () => module.sent.length === 0;
    expect((await write(1)).code).toBe('NOT_CONFIRMED');
  });
});
