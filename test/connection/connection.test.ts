import { once } from 'node:events';
import { inspect } from 'node:util';
import { describe, expect, test, vi } from 'vitest';
import { connect, Connection, KnxError } from '../../src';
import { bytes } from '../support/bytes';
import { recordingLogger } from '../support/logger';
import { runProgram } from '../support/process';
import { opened, simulated } from '../support/simulated';

const PATIENCE = { timeout: 10_000, interval: 5 };

async function house(options = {}) {
  const rig = await simulated();
  return { ...rig, ...(await opened({ ...rig.spec, ...options })) };
}

describe('as written for knx', () => {
  test('works without new, with handlers, callbacks and readable properties', async () => {
    const { spec, bus } = await simulated();
    const calls = [];
    const connection = Connection({
      ...spec,
      ipPort: String(spec.ipPort),
      name: 'foreign key',
      handlers: {
        disconnected: () => calls.push('disconnected'),
        connected() {
          calls.push(['connected', this === connection, this.state, this.useTunneling, this.channel_id > 0]);
          this.write('2/0/1', 22.5, 'DPT9.001', (...args) => calls.push(['written', ...args]));
          this.read('2/1/1', (src, data) => {
            calls.push(['read', src, data]);
            this.Disconnect(() => calls.push('closed'));
          });
        },
      },
    });
    await vi.waitFor(() => expect(calls.at(-1)).toBe('closed'), PATIENCE);
    expect(calls).toEqual([
      'disconnected',
      ['connected', true, 'idle', true, true],
      ['written'],
      ['read', expect.stringMatching(/^\d+\.\d+\.\d+$/), bytes('0c 65')],
      'disconnected',
      'closed',
    ]);
    expect(bus[0].data).toEqual(bytes('0c 65'));
    expect(connection).toBeInstanceOf(Connection);
    expect(connection).toMatchObject({
      ipAddr: '127.0.0.1',
      name: 'foreign key',
      options: { ipAddr: '127.0.0.1' },
    });
    expect(connection.remoteEndpoint).toEqual({
      addrstring: '127.0.0.1',
      addr: '127.0.0.1',
      port: spec.ipPort,
    });
  });

  test('a telegram fires its events in order, under any style of its address', async () => {
    const { simulator, connection } = await house();
    const events = [];
    connection.on('*', (...args) => events.push(args));
    const twoLevel = once(connection, 'GroupValue_Write_20/259');
    simulator.writeRaw('20/1/3', Buffer.of(5), 4);
    const [src, data] = await twoLevel;
    expect(data).toEqual(Buffer.of(5));
    expect(events.slice(0, 4)).toEqual([
      ['event_20/1/3', 'GroupValue_Write', src, data],
      ['GroupValue_Write_20/1/3', src, data],
      ['GroupValue_Write', src, '20/1/3', data],
      ['event', 'GroupValue_Write', src, '20/1/3', data],
    ]);
  });

  test('on gives a handle, and off removes one, a name, or all', () => {
    const connection = new Connection({ ipAddr: '127.0.0.1', manualConnect: true });
    const calls = [];
    const [a, b] = [() => calls.push('a'), () => calls.push('b')];
    const handle = connection.on('x', a);
    expect(handle).toMatchObject({ eventName: 'x', callback: a });
    connection.on('x', b);
    connection.on('y', a);
    connection.once('y', b);
    const round = () => ['x', 'y'].forEach((name) => connection.emit(name)) ?? calls.splice(0).join('');
    expect(round()).toBe('abab');
    handle.off();
    expect(round()).toBe('ba');
    connection.off('x');
    expect(round()).toBe('a');
    connection.off();
    expect(round()).toBe('');
    expect(() => connection.emit('error', 'nobody listens')).not.toThrow();
  });

  test('manualConnect holds writes until Connect, and tells of each change of state', async () => {
    const { spec, bus } = await simulated();
    const states = [];
    const handlers = { transition: ({ toState }) => states.push(toState) };
    const connection = new Connection({ ...spec, manualConnect: true, handlers });
    const write = connection.write('1/0/1', 1);
    expect([connection.state, connection.Connect().Connect(), await write]).toEqual([
      'uninitialized',
      connection,
      'confirmed',
    ]);
    await connection.Disconnect();
    expect([bus.length, states]).toEqual([1, ['connecting', 'idle', 'disconnecting', 'uninitialized']]);
  });

  test('respond answers a read, and throws for a value that it cannot encode', async () => {
    const { spec, connection } = await house();
    connection.on('GroupValue_Read_20/0/1', () => connection.respond('20/0/1', 'Grüße', '16.001'));
    const other = await opened(spec);
    expect((await other.connection.read('20/0/1')).toString('latin1')).toBe('Grüße'.padEnd(14, '\0'));
    expect(() => connection.respond('20/0/1', 700_000, 9)).toThrow(KnxError);
    await expect(connection.respond(null, 1)).rejects.toMatchObject({ code: 'INVALID_ADDRESS' });
  });

  test('the local echo is off, or comes once and is marked', async () => {
    for (const [localEchoInTunneling, expected] of [
      [undefined, []],
      [
        true,
        [
          [true, Buffer.of(1)],
          [true, Buffer.of(0)],
        ],
      ],
    ]) {
      const { connection } = await house({ localEchoInTunneling });
      const echoes = [];
      connection.on('telegram_20/0/1', ({ local, data }) => echoes.push([local, data]));
      void connection.write('20/0/1', true);
      void connection.read('20/0/1');
      await connection.write('20/0/2', true);
      expect(echoes).toEqual(expected);
    }
  });

  test('a listener that throws or rejects harms neither the link nor the other listeners', async () => {
    const { simulator, connection, log } = await house();
    const heard = [];
    connection.on('event', () => JSON.parse('broken'));
    connection.on('event', () => Promise.reject(new Error('later')));
    connection.on('event', (_evt, _src, dest) => heard.push(dest));
    for (const address of ['20/0/1', '20/0/2']) simulator.write(address, true, 1);
    await vi.waitFor(() => expect(heard).toEqual(['20/0/1', '20/0/2']), PATIENCE);
    expect(log.filter((line) => line.startsWith('error: a listener threw'))).toHaveLength(4);
  });

  test('ignored failures are logged and end nothing; the process exits after Disconnect', async () => {
    const { spec } = await simulated({ faults: { confirmation: 'negative' } });
    const { status, stdout, stderr } = await runProgram(`
      const knx = require('knxwire');
      const connection = new knx.Connection(${JSON.stringify(spec)});
      connection.write('1/9/1', 1);
      connection.write('1/0/1', 1);
      connection.read('nonsense', () => console.log('never'));
      connection.read('20/0/1');
      connection.Disconnect();
      process.on('exit', () => {
        const loaded = Object.keys(require.cache).map((file) => /node_modules.([^/]+)|dist.(secure|ets|simulator|smartbus|hexabus|monitor|cli)/.exec(file));
        console.log([...new Set(loaded.filter(Boolean).map((match) => match[1] ?? match[2]))].sort().join());
      });`);
    expect([status, stdout]).toEqual([0, 'binary-parser,eventemitter3\n']);
    expect(stderr).toMatch(/the middle group is at most 7[^]*the write to 1\/0\/1 failed: no device/);
  });
});

describe('bad input', () => {
  test.each([
    ['INVALID_ADDRESS', (c, cb) => c.write('1/9/1', 1, 1, cb)],
    ['INVALID_ADDRESS', (c, cb) => c.write(null, 1, 1, cb)],
    ['INVALID_VALUE', (c, cb) => c.write('1/0/1', undefined, 1, cb)],
    ['INVALID_VALUE', (c, cb) => c.write('1/0/1', {}, cb)],
    ['UNKNOWN_DPT', (c, cb) => c.write('1/0/1', 1, 'DPT999', cb)],
    ['VALUE_OUT_OF_RANGE', (c, cb) => c.write('1/0/1', 256, 5, cb)],
    ['INVALID_VALUE', (c, cb) => c.writeRaw('1/0/1', [1], 8, cb)],
    ['VALUE_OUT_OF_RANGE', (c, cb) => c.writeRaw('1/0/1', Buffer.of(64), 6, cb)],
    ['PAYLOAD_TOO_LONG', (c, cb) => c.writeRaw('1/0/1', Buffer.alloc(254), cb)],
  ])('%s reaches promise, callback and log, and nothing is sent (%#)', async (code, call) => {
    const { connection, bus, log } = await house();
    const callback = vi.fn();
    await expect(call(connection, callback)).rejects.toMatchObject({ name: 'KnxError', code });
    await connection.write('20/0/1', true);
    expect(callback.mock.calls).toEqual([[expect.objectContaining({ code })]]);
    expect([bus.length, log.length, connection.stats.failed]).toEqual([1, 1, 1]);
  });

  test.each([
    [undefined, /must be an object/],
    [{ ipAddr: '' }, /ipAddr/],
    [{ ipAddr: '192.168.1' }, /ipAddr/],
    [{ ipAddr: '192.168.1.300' }, /ipAddr/],
    [{ ipAddr: '127.0.0.1:3671' }, /without a port/],
    [{ ipaddr: '127.0.0.1' }, /given as ipAddr/],
    [{ ipPort: 70_000 }, /ipPort/],
    [{ physAddr: '1.1.256' }, /the device is at most 255/],
    [{ loglevel: 'loud' }, /loglevel/],
    [{ minimumDelay: -1 }, /minimumDelay/],
    [{ maxOfflineWait: Infinity }, /maxOfflineWait/],
    [{ protocol: 'tcp' }, /own address/],
    [{ timeZone: 'Mars/Olympus' }, /timeZone/],
    [{ logger: {} }, /logger/],
    [{ keyring: 'house.knxkeys' }, /secure: \{ keyring/],
    [{ secure: 'hunter2' }, /not string$/],
    [{ addressBook: Promise.resolve() }, /awaited/],
    [{ handlers: { connected: 'yes' } }, /must be a function/],
  ])('the options %j are refused', (options, message) => {
    const make = () => new Connection(options && { manualConnect: true, ...options });
    expect(make).toThrow(KnxError);
    expect(make).toThrow(message);
  });

  test('Connect names the interfaces that exist', () => {
    const connection = new Connection({ ipAddr: '127.0.0.1', interface: 'nothing9', manualConnect: true });
    expect(() => connection.Connect()).toThrow(
      expect.objectContaining({ code: 'UNKNOWN_INTERFACE', message: expect.stringContaining('127.0.0.1') }),
    );
  });

  test('a misspelt option of a call is refused, and secrets do not show', async () => {
    const secure = { password: 'hunter2' };
    const connection = new Connection({
      ipAddr: '127.0.0.1',
      manualConnect: true,
      secure,
      logger: recordingLogger(),
    });
    await expect(connection.write('1/0/1', 1, 1, { resent: false })).rejects.toMatchObject({
      code: 'INVALID_OPTION',
    });
    await expect(connection.read('1/0/1', { timeout: 'soon' })).rejects.toMatchObject({
      code: 'INVALID_OPTION',
    });
    expect(inspect(connection, { depth: 9, showHidden: true, getters: true })).not.toContain('hunter2');
  });
});

describe('awaited', () => {
  test('bytes are taken at the call, in short, long and extended frames', async () => {
    const { connection, bus } = await house();
    const long = Buffer.alloc(200, 7);
    const writes = [
      connection.writeRaw('20/0/1', bytes('07 30')),
      connection.writeRaw('20/0/1', long),
      connection.write('20/0/1', 'größer', '28.001'),
    ];
    long.fill(0);
    expect(await Promise.all(writes)).toEqual(Array(3).fill('confirmed'));
    expect(bus.map(({ data }) => data)).toEqual([
      bytes('07 30'),
      Buffer.alloc(200, 7),
      Buffer.from('größer\0'),
    ]);
  });

  test('connect gives up with the reason, or at a signal', async () => {
    const { spec } = await simulated({ faults: { noFreeTunnel: true } });
    const options = { ...spec, logger: recordingLogger() };
    await expect(connect({ ...options, timeout: 500 })).rejects.toMatchObject({ code: 'NO_FREE_TUNNEL' });
    await expect(connect({ ...options, signal: AbortSignal.timeout(20) })).rejects.toMatchObject({
      code: 'ABORTED',
    });
  });

  test('a read times out on its own, or is aborted', async () => {
    const { connection } = await house();
    const stop = new AbortController();
    const [silent, aborted] = [
      connection.read('20/0/1', { timeout: 30 }),
      connection.read('20/0/2', { signal: stop.signal }),
    ];
    await expect(silent).rejects.toMatchObject({ code: 'READ_TIMEOUT', details: { address: '20/0/1' } });
    stop.abort();
    await expect(aborted).rejects.toMatchObject({ code: 'ABORTED' });
  });

  test('an abort takes back the writes that wait, and not the one that has left', async () => {
    const { connection, bus } = await house();
    const stop = new AbortController();
    const writes = Array.from({ length: 50 }, () =>
      connection.write('20/0/1', true, 1, { signal: stop.signal }),
    );
    stop.abort();
    const results = (await Promise.allSettled(writes)).map((result) => result.value ?? result.reason.code);
    expect([results, bus.length]).toEqual([['confirmed', ...Array(49).fill('ABORTED')], 1]);
  });

  test('a write overtakes a start-up sweep, while a few reads keep their place', async () => {
    const { connection, bus } = await house();
    const reads = Array.from({ length: 200 }, () => connection.read('2/1/0'));
    await Promise.all([...reads, connection.write('20/0/1', true)]);
    expect(bus.findIndex(({ service }) => service === 'GroupValue_Write')).toBe(9);
  });

  test('a read after a write is not answered by an earlier response', async () => {
    const { connection } = await house();
    const before = connection.read('1/0/1');
    void connection.write('1/0/1', true);
    expect(await Promise.all([before, connection.read('1/0/1')])).toEqual([Buffer.of(0), Buffer.of(1)]);
  });

  test('telegrams can be iterated until a signal, the close, or an overflow', async () => {
    const { simulator, connection } = await house({ addressStyle: 'free' });
    const stop = new AbortController();
    const [untilSignal, untilClose, tooSlow] = [{ signal: stop.signal }, {}, { limit: 2 }].map((options) =>
      connection.telegrams(options),
    );
    const collect = async (stream, seen = []) => {
      for await (const { destination } of stream) if (seen.push(destination) === 3) stop.abort();
      return seen;
    };
    for (const address of ['0/0/1', '0/0/2', '0/1/57']) simulator.write(address, true, 1);
    expect(await collect(untilSignal)).toEqual(['1', '2', '313']);
    await connection[Symbol.asyncDispose]();
    expect(await collect(untilClose)).toEqual(['1', '2', '313']);
    const seen = [];
    await expect(collect(tooSlow, seen)).rejects.toMatchObject({ code: 'OVERFLOW' });
    expect(seen).toEqual(['1', '2']);
  });

  test('dates are written in the time zone of the connection or of the call', async () => {
    const { connection, bus } = await house({ timeZone: 'Asia/Tokyo' });
    const moment = new Date('2024-01-14T23:30:00Z');
    await connection.write('20/0/1', moment, 10);
    await connection.write('20/0/1', moment, 10, { timeZone: 'UTC' });
    expect(bus.map(({ data }) => data)).toEqual([bytes('28 1e 00'), bytes('f7 1e 00')]);
  });
});

describe('with an address book', () => {
  async function named() {
    const { AddressBook } = await import('../../src/ets');
    const addressBook = new AddressBook([
      { address: '2/0/1', name: 'Set point', dpt: '9.001' },
      { address: '20/0/1', name: 'Spare', dpt: null },
    ]);
    return house({ addressBook });
  }

  test('names stand for addresses, and telegrams carry name, value and unit', async () => {
    const { connection } = await named();
    await connection.write('Set point', 22.5);
    expect(await connection.readTelegram('Set point')).toMatchObject({
      destination: '2/0/1',
      name: 'Set point',
      value: 22.5,
      unit: '°C',
      secured: false,
    });
  });

  test('no type is guessed', async () => {
    const { connection, bus } = await named();
    await expect(connection.write('Spare', true)).rejects.toMatchObject({ code: 'DPT_REQUIRED' });
    await expect(connection.write('20/0/2', 21.5)).rejects.toMatchObject({ code: 'DPT_REQUIRED' });
    await expect(connection.write('Setpoint 1', 20)).rejects.toMatchObject({ code: 'UNKNOWN_NAME' });
    expect(bus).toEqual([]);
  });

  test('bytes that do not fit the type are reported with sender, address and bytes', async () => {
    const { simulator, connection } = await named();
    const next = once(connection, 'telegram');
    simulator.writeRaw('2/0/1', bytes('01 02 03'));
    const [telegram] = await next;
    expect(telegram).not.toHaveProperty('value');
    expect(telegram.error).toMatchObject({
      code: 'INVALID_LENGTH',
      message: expect.stringMatching(/^[\d.]+ sent 01 02 03 to 2\/0\/1/),
    });
  });
});
