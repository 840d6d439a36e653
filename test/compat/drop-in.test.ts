// The habits in which the drop-in package differs from knxwire. test/interop/drop-ins.test.ts installs it.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Log } from '../../src/common/log';
import dptlib from '../../src/compat/drop-in/dptlib';
import knx from '../../src/compat/drop-in/knx';
import { recordingLogger } from '../support/logger';
import { seeded } from '../support/random';
import { simulated } from '../support/simulated';

/** A connection as programs make it, and the `error` and `warning` events that it fires. */
function watched(spec) {
  const logger = recordingLogger();
  const events = [];
  const handlers = {
    error: (text) => events.push(['error', text]),
    warning: (_text, error) => events.push(['warning', error.code]),
  };
  const connection = knx.Connection({ ...spec, logger, handlers });
  onTestFinished(() => connection.Disconnect());
  return { connection, events, log: logger.lines };
}

/** Runs the clock ahead in small steps, between which real sockets get their turn. */
async function skipUntil(done: () => boolean) {
  for (let step = 0; step < 2000 && !done(); step++) {
    vi.advanceTimersByTime(100);
    await new Promise((next) => setImmediate(next));
  }
}

function fakeClock() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  onTestFinished(() => void vi.useRealTimers());
}

describe('error and warning', () => {
  test('a gateway that is not there yet is a warning, and is logged', async () => {
    const silent = createSocket('udp4').bind(0, '127.0.0.1');
    onTestFinished(() => void silent.close());
    await once(silent, 'listening');
    const { connection, events, log } = watched({
      ipAddr: '127.0.0.1',
      ipPort: silent.address().port,
      manualConnect: true,
    });
    fakeClock();
    connection.Connect();
    await skipUntil(() => events.length > 0);
    expect(events).toEqual([['warning', 'CONNECT_TIMEOUT']]);
    expect(log).toEqual([expect.stringMatching(/^warn: /)]);
  });

  test('a refusal is a warning', async () => {
    const { spec } = await simulated({ faults: { noFreeTunnel: true } });
    const { connection, events } = watched(spec);
    await new Promise((warned) => connection.once('warning', warned));
    expect(events).toEqual([['warning', 'NO_FREE_TUNNEL']]);
  });

  test('a failed heartbeat is an error with the text of knx, and `connected` follows it', async () => {
    const { simulator, spec } = await simulated({ house: false });
    const { connection, events } = watched({ ...spec, manualConnect: true });
    fakeClock();
    connection.on('connected', () => events.push(['connected']));
    connection.Connect();
    await skipUntil(() => events.length > 0);
    simulator.reboot(0);
    await skipUntil(() => events.length > 2);
    expect(events).toEqual([['connected'], ['error', 'E_CONNECTION_ID'], ['connected']]);
  });

  test("a program's own error event stays one", async () => {
    const { connection, events } = watched({ ipAddr: '127.0.0.1', manualConnect: true });
    connection.emit('error', 'mine');
    expect(events).toEqual([['error', 'mine']]);
  });

  test('bytes that do not fit a datapoint or a switch are a warning, and are logged', async () => {
    const { simulator, spec } = await simulated({ house: false });
    const { connection, log } = watched(spec);
    await new Promise((connected) => connection.once('connected', connected));
    const datapoint = new knx.Datapoint({ ga: '1/0/1', dpt: 'DPT9.001' }, connection);
    const light = new knx.Devices.BinarySwitch({ ga: '1/0/2', status_ga: '1/0/3' }, connection);
    const heard = new Set();
    for (const [name, target] of Object.entries({ datapoint, control: light.control, light })) {
      for (const event of ['error', 'warning']) target.on(event, () => heard.add(`${name} ${event}`));
    }
    for (const address of ['1/0/1', '1/0/2', '1/0/3']) simulator.writeRaw(address, Buffer.of(1, 2, 3));
    await vi.waitFor(
      () => expect(heard).toEqual(new Set(['datapoint warning', 'control warning', 'light warning'])),
      20_000,
    );
    await vi.waitFor(
      () => expect(log.filter((line) => /^warn: .*cannot decode/.test(line))).toHaveLength(3),
      20_000,
    );
  });
});

test('a switch reads nothing at the start, unless it is told to', async () => {
  const { spec, bus } = await simulated({ house: false });
  const { connection } = watched(spec);
  const quiet = new knx.Devices.BinarySwitch({ ga: '1/0/1', status_ga: '1/1/1' }, connection);
  const told = new knx.Devices.BinarySwitch({ ga: '1/0/2', autoread: true }, connection);
  await quiet.switchOn();
  await vi.waitFor(() => expect(bus).toHaveLength(2), 20_000);
  expect(new Set(bus.map(({ service, destination }) => `${service} ${destination}`))).toEqual(
    new Set(['GroupValue_Write 1/0/1', 'GroupValue_Read 1/0/2']),
  );
  expect([told instanceof knx.Devices.BinarySwitch, told.control instanceof knx.Datapoint]).toEqual([
    true,
    true,
  ]);
  expect(() => new knx.Devices.BinarySwitch(undefined)).toThrow('ga');
});

describe('dptlib', () => {
  const UNSCALED_BY_KNX = /^DPT([78]\.00[34]|8\.010)$/;

  function logged() {
    const warn = vi.spyOn(Log.get(), 'warn').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    return warn;
  }

  test.for([
    ['9.004', Buffer.of(0x87, 0x9c), -1],
    ['20.102', Buffer.of(0x20), 32],
    ['5.001', Buffer.of(0x80), 50],
    ['9.001', Buffer.of(0), undefined],
    ['5.001', Buffer.of(1, 2), undefined],
    ['9.001', 'timeout', undefined],
  ])('%s reads %o as %o', ([id, bytes, value]) => {
    const warn = logged();
    const type = dptlib.resolve(id);
    expect(dptlib.fromBuffer(bytes, type)).toBe(value);
    expect(warn).toHaveBeenCalledTimes(value === undefined ? 1 : 0);
    if (type.fromBuffer) expect(type.fromBuffer(bytes)).toBe(value);
  });

  test('no bytes make it throw, and a number that it gives is that of knx', () => {
    logged();
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    onTestFinished(() => log.mockRestore());
    const theirs = createRequire(import.meta.url)('knx/src/dptlib');
    const random = seeded('drop-in');
    let compared = 0;
    for (const main of Object.keys(theirs).filter((key) => key.startsWith('DPT'))) {
      expect(dptlib[main].fromBuffer?.(Buffer.alloc(0))).toBeUndefined();
      for (const id of [main, ...Object.keys(theirs[main].subtypes).map((sub) => `${main}.${sub}`)]) {
        const type = dptlib.resolve(id);
        const length = Math.ceil(type.basetype.bitlength / 8);
        dptlib.fromBuffer(random.bytes(length + 1), type);
        const bytes = random.bytes(length);
        const value = dptlib.fromBuffer(bytes, type);
        if (!/^DPT([5-9]|1[2-4]|20)$/.test(main) || value === null || UNSCALED_BY_KNX.test(id)) continue;
        expect(value, `${id} ${bytes.toString('hex')}`).toBe(theirs.fromBuffer(bytes, theirs.resolve(id)));
        compared++;
      }
    }
    expect(compared).toBeGreaterThan(50);
  });

  test('a missing type and a wrong value to send still throw', () => {
    expect(() => dptlib.fromBuffer(Buffer.of(1), undefined)).toThrow('resolve()');
    expect(() => dptlib.populateAPDU(-1, {}, '9.004')).toThrow('9.004');
  });
});
