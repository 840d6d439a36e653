import { describe, expect, test, vi } from 'vitest';
import { decodeCemi } from '../../src/frames/cemi';
import { Management } from '../../src/management';
import { bytes } from '../support/bytes';
import { outcome, pass, settled, useLine } from './rig';

const { start } = useLine();
const DEVICE = {
  address: '1.1.5',
  manufacturerId: 131,
  serialNumber: '008312345678',
  orderNumber: 'AKS-0816',
  application: { number: 0xb0, version: 0x32 },
};
const NEW = { address: '15.15.255', programmingMode: true };
const WRITES = /_Write|Restart/;

/** A device that is played from a table of APDUs. It acknowledges every request, and answers those in the table. */
function scripted(line, answers) {
  let sequence = 0;
  const place = line.bus.attach({
    acknowledges: () => true,
    hear({ source, destination, tpdu }) {
      const send = (reply) =>
        place.send({ source: destination, destination: source, group: false, tpdu: reply });
      if (tpdu[0] === 0x80) sequence = 0;
      if (tpdu[0] >> 6 !== 1) return;
      send(Buffer.of(0xc2 | (tpdu[0] & 0x3c)));
      const request = Buffer.of(tpdu[0] & 3, ...tpdu.subarray(1)).toString('hex');
      const answer = answers(request);
      if (!answer) return;
      const reply = bytes(answer);
      reply[0] |= 0x40 | ((sequence++ & 15) << 2);
      send(reply);
    },
  });
}

const refusing = (request) => (request.startsWith('03d5') ? `03d6${request.slice(4, 8)}0001` : undefined);

describe('info', () => {
  test.each([
    ['07B0', 'System B', { firmwareRevision: 1, maxApduLength: 15 }],
    ['0705', 'System 7', {}],
    ['0021', 'System 2', {}],
    ['0912', 'Line coupler', {}],
    ['0700', 'System 7', { manufacturerId: null, manufacturer: null }],
    ['0012', 'System 1', { serialNumber: null, orderNumber: null, loadState: null }],
    ['6ABC', null, { programmingMode: null }],
  ])('of mask %s', async (mask, family, differences) => {
    const { management, services, log } = await start([{ ...DEVICE, mask, programmingMode: true }]);
    expect(await outcome(management.info('1.1.5'))).toEqual({
      ...DEVICE,
      mask,
      family,
      manufacturer: 'MDT',
      hardwareType: null,
      firmwareRevision: null,
      maxApduLength: null,
      application: { manufacturerId: 131, number: 0xb0, version: 0x32 },
      loadState: 'loaded',
      runState: 'running',
      programmingMode: true,
      ...differences,
    });
    expect(services().filter((name) => WRITES.test(name))).toEqual([]);
    expect(services().filter((name) => name === 'T_Connect')).toHaveLength(1);
    expect(log.filter((entry) => !entry.startsWith('debug'))).toEqual([]);
  });

  test('of System 1 comes from the places that the master data names', async () => {
    const { management, line } = await start();
    const table = { '0300': '03400012', '02040104': '0244010401902003', '02010060': '024100608e' };
    scripted(line, (request) => table[request]);
    expect(await outcome(management.info('1.1.5'))).toMatchObject({
      manufacturer: 'Siemens',
      application: { manufacturerId: 1, number: 0x9020, version: 3 },
      runState: 'halted',
      programmingMode: false,
    });
  });

  test('finds an application behind a gap, and keeps an order number that is no text', async () => {
    const { management, line } = await start();
    const table = {
      '0300': '034057b0',
      '03d8003600': '03d900360000000000',
      '03d5000f1001': '03d6000f100100000000000000800102',
      '03d506011001': '03d6060110010003',
      '03d506051001': '03d60605100103',
    };
    scripted(line, (request) => table[request] ?? refusing(request));
    const facts = { orderNumber: '00000000000000800102', loadState: 'error', serialNumber: null };
    expect(await outcome(management.info('1.1.5'))).toMatchObject(facts);
  });

  test('gives up on a service that the device ignores, and reports the rest', async () => {
    const { management, line } = await start();
    const table = { '0300': '03400701', '0201b6ec': '0241b6ec01', '02010060': '0241006000' };
    scripted(line, (request) => table[request]);
    const begin = performance.now();
    expect(await outcome(management.info('1.1.5'))).toMatchObject({
      manufacturerId: null,
      loadState: 'loaded',
    });
    expect(performance.now() - begin).toBeLessThan(30_000);
  });

  test.each([
    [{ silent: true }, 'NO_DEVICE', false],
    [{ busy: true }, 'DEVICE_BUSY', true],
    [{ mute: true }, 'DEVICE_TIMEOUT', true],
    [{ toolKey: true }, 'TOOL_KEY_REQUIRED', true],
  ])('with the fault %o is %s', async (faults, code, occupied) => {
    const { management, line } = await start([{ ...DEVICE, faults }]);
    for (line.behindCoupler of [false, true]) {
      const error = await settled(management.info('1.1.5'));
      expect(error).toMatchObject({ code, message: expect.stringMatching(/^1\.1\.5 /) });
      expect(await outcome(management.isOccupied('1.1.5'))).toBe(occupied);
    }
  });

  test('of a device that goes away meanwhile is an error and no half report', async () => {
    const { management, devices } = await start([DEVICE]);
    setTimeout(() => devices[0].setFaults({ silent: true }), 400);
    expect(await settled(management.info('1.1.5'))).toMatchObject({ message: '1.1.5 has stopped answering' });
  });

  // How a device on the thelsing stack answered a sync request and a read under its tool key.
  const SECURED = [
    '29003060110511fa1843f193a1a3a1a7a1a3cc79ac23adc68be3b598f977c5af2ce8',
    '29003060110511fa1847f198000000000032060a241b12bb8acf0d86655baa8c4c11',
  ].map((cemi) => `03${decodeCemi(bytes(cemi)).tpdu.toString('hex', 1)}`);
  test.each(['0340ffff', ...SECURED])('takes %s for a demand of the tool key', async (answer) => {
    const { management, line } = await start();
    scripted(line, () => answer);
    expect(await outcome(management.info('1.1.5'))).toBe('TOOL_KEY_REQUIRED');
    expect(await outcome(management.isOccupied('1.1.5'))).toBe(true);
  });
});

describe('reading', () => {
  test('a property, whole or in part', async () => {
    const { management } = await start([DEVICE]);
    const read = (...args) => outcome(management.readProperty('1.1.5', ...args));
    expect(await read(0, 11)).toEqual(bytes('008312345678'));
    expect(await read(0, 71)).toEqual(bytes('0000 0001 0002 0009 0003'));
    expect(await read(0, 71, { start: 2, count: 2 })).toEqual(bytes('0001 0002'));
    expect(await read(0, 71, { start: 5 })).toEqual(bytes('0003'));
    expect(await read(0, 71, { start: 5, count: 2 })).toBe('DEVICE_REFUSED');
    expect(await read(0, 200)).toBe('DEVICE_REFUSED');
  });

  test('memory, in standard frames, past the wrap of the sequence number and past 64 KB', async () => {
    const { management, tpdus } = await start([{ ...DEVICE, mask: '0700' }, { address: '1.1.6' }]);
    const memory = await outcome(management.readMemory('1.1.5', 0xb600, 240));
    expect(memory.toString('latin1', 7, 15)).toBe('AKS-0816');
    expect(memory.subarray(0xe5, 0xea)).toEqual(bytes('0083 00b0 32'));
    expect(await outcome(management.readMemory('1.1.6', 0xfffc, 8))).toEqual(Buffer.alloc(8));
    expect(tpdus().slice(-5)).toEqual(['4604fffc', 'c6', '49fd04010000', 'ca', '81']);
    expect(await outcome(management.readMemory('1.1.6', 0x20000, 1))).toBe('DEVICE_REFUSED');
  });
});

describe('scan', () => {
  test.each([false, true])(
    'takes under a minute, with progress (behind a coupler: %s)',
    async (behindCoupler) => {
      const others = [
        { address: '1.1.0', mask: '0912' },
        { address: '1.1.255', faults: { busy: true } },
        { address: '1.2.5' },
      ];
      const { management, line } = await start([DEVICE, ...others], { behindCoupler, frameTime: 80 });
      const steps = [];
      const begin = performance.now();
      const found = await outcome(management.scan('1.1', { onProgress: (step) => steps.push(step) }));
      expect(performance.now() - begin).toBeLessThan(50_000);
      expect(found).toEqual([
        { address: '1.1.0', mask: '0912', family: 'Line coupler' },
        { address: '1.1.5', mask: '07B0', family: 'System B' },
        { address: '1.1.255', mask: null, family: null },
      ]);
      expect(steps.map(({ done }) => done)).toEqual(Array.from({ length: 255 }, (_, n) => n + 1));
      expect(steps.flatMap((step) => step.found ?? [])).toEqual(found);
      expect(line.sent.length).toBeLessThan(255 + 15);
    },
  );

  test('finds the couplers, and outlives a listener that throws', async () => {
    const { management, log } = await start([{ address: '3.4.0', mask: '0912' }, DEVICE]);
    const onProgress = ({ found }) => (found ? Promise.reject(new Error('oops')) : undefined);
    expect(await outcome(management.scan('couplers', { onProgress }))).toMatchObject([{ address: '3.4.0' }]);
    expect(log.join()).toContain('oops');
  });

  test('fails when the link does, and gives no list with holes', async () => {
    const { management, line } = await start([DEVICE], { behindCoupler: true });
    setTimeout(() => line.cut(), 3000);
    expect(await outcome(management.scan('1.1'))).toBe('LINK_LOST');
  });
});

describe('restart', () => {
  test.each([
    ['07B0', {}, 'confirmed', '4b810100'],
    ['0012', {}, 'acknowledged', '4780'],
    ['0012', { abruptRestart: true }, 'sent', '4780'],
  ])('of mask %s with %o is %s', async (mask, faults, result, request) => {
    const { management, devices, tpdus } = await start([{ ...DEVICE, mask, faults }]);
    expect(await outcome(management.restart('1.1.5'))).toBe(result);
    expect(devices[0].restarts).toBe(1);
    expect(tpdus()).toContain(request);
  });

  test('is not reported of a secure device, which would ignore it', async () => {
    const { management } = await start([{ ...DEVICE, faults: { toolKey: true } }]);
    expect(await outcome(management.restart('1.1.5'))).toBe('TOOL_KEY_REQUIRED');
  });

  test.each([
    ['03a1010000', 'DEVICE_REFUSED'],
    ['03a1020000', 'acknowledged'],
  ])('that is answered with %s is %s', async (answer, result) => {
    const { management, line } = await start();
    const table = { '0300': '034007b0', '03d500361001': '03d60036100100', '03810100': answer };
    scripted(line, (request) => table[request]);
    expect(await outcome(management.restart('1.1.5'))).toBe(result);
  });
});

describe('blink', () => {
  test.each(['07B0', '0705', '0012'])('toggles the LED of mask %s and leaves it off', async (mask) => {
    const { management, devices, line } = await start([{ ...DEVICE, mask }]);
    const seen = [false];
    const eye = setInterval(() => devices[0].programmingMode !== seen.at(-1) && seen.push(!seen.at(-1)), 50);
    expect(await outcome(management.blink('1.1.5', { duration: 3000 }))).toBeUndefined();
    await pass(100);
    clearInterval(eye);
    expect(seen.length).toBeGreaterThanOrEqual(5);
    expect(seen.at(-1)).toBe(false);
    const memoryWrites = line.sent.filter(
      ({ tpdu }) => tpdu.length > 1 && (tpdu.readUInt16BE(0) & 0x3c0) === 0x280,
    );
    const written = new Set(memoryWrites.map(({ tpdu }) => tpdu.toString('hex', 2)));
    expect([...written]).toEqual(mask === '07B0' ? [] : ['0060af', '00602e']);
  });

  test.each(['abort', 'close', 'cut'])('switches it off after an %s', async (how) => {
    const { management, devices, line } = await start([DEVICE]);
    const stop = new AbortController();
    const blinking = management.blink('1.1.5', { signal: stop.signal }).catch(({ code }) => code);
    await pass(500);
    expect(devices[0].programmingMode).toBe(true);
    if (how === 'abort') stop.abort();
    else if (how === 'cut') line.cut();
    else await settled(management.close());
    expect(await outcome(blinking)).toBe({ abort: 'ABORTED', close: 'CLOSED', cut: undefined }[how]);
    expect(devices[0].programmingMode).toBe(false);
  });

  test('says so when the LED may still be on', async () => {
    const { management, devices } = await start([DEVICE]);
    setTimeout(() => devices[0].setFaults({ silent: true }), 500);
    const error = await settled(management.blink('1.1.5'));
    expect(error).toMatchObject({
      code: 'NOT_VERIFIED',
      message: expect.stringContaining('may still be in programming mode'),
    });
  });

  test('writes no memory of a family that it does not know', async () => {
    const { management, services } = await start([{ ...DEVICE, mask: '6ABC' }]);
    expect(await outcome(management.blink('1.1.5'))).toBe('DEVICE_REFUSED');
    expect(services().filter((name) => WRITES.test(name))).toEqual([]);
  });
});

describe('addresses', () => {
  test('find counts answers, but no repeats of the medium', async () => {
    const { management } = await start([
      DEVICE,
      NEW,
      { ...NEW, faults: { duplication: 1 } },
      { ...NEW, address: '1.1.9' },
    ]);
    expect(await outcome(management.find())).toEqual(['1.1.9', '15.15.255', '15.15.255']);
    expect(await outcome(management.findBySerialNumber('0083:12345678'))).toBe('1.1.5');
    expect(await outcome(management.findBySerialNumber('0083:12345679'))).toBeNull();
  });

  test('two new devices are two behind a gateway that marks every telegram as a repeat', async () => {
    const { management, line, services } = await start([NEW, NEW]);
    const { indication } = line.listener;
    line.listener.indication = (frame, secured) => indication({ ...frame, repeated: true }, secured);
    expect(await outcome(management.setAddress('1.1.7'))).toBe('SEVERAL_DEVICES');
    expect(services()).not.toContain('IndividualAddress_Write');
  });

  test('setAddress gives it to the one device that listens, which then restarts', async () => {
    const { management, devices, tpdus } = await start([DEVICE, NEW]);
    expect(await outcome(management.setAddress('1.1.7'))).toEqual({
      address: '1.1.7',
      previous: '15.15.255',
    });
    expect(devices).toMatchObject([
      { address: '1.1.5' },
      { address: '1.1.7', programmingMode: false, restarts: 1 },
    ]);
    expect(tpdus()).toContain('00c01107');
  });

  test('setAddress writes nothing to a device that has it already', async () => {
    const { management, devices, services } = await start([{ ...DEVICE, programmingMode: true }]);
    expect(await outcome(management.setAddress('1.1.5'))).toEqual({ address: '1.1.5', previous: '1.1.5' });
    expect(services()).not.toContain('IndividualAddress_Write');
    expect(devices[0].programmingMode).toBe(false);
  });

  test('setAddress by serial number leaves a listening device alone', async () => {
    const { management, devices } = await start([DEVICE, NEW]);
    const change = await outcome(management.setAddress('1.1.7', { serialNumber: '00 83 12 34 56 78' }));
    expect(change).toEqual({ address: '1.1.7', previous: '1.1.5' });
    expect(devices).toMatchObject([{ address: '1.1.7', restarts: 0 }, { address: '15.15.255' }]);
  });

  const BY_SERIAL = { serialNumber: DEVICE.serialNumber };
  test.each([
    ['nobody listens', [DEVICE], '1.1.7', {}, 'NO_DEVICE'],
    ['two listen at one address', [NEW, NEW], '1.1.7', {}, 'SEVERAL_DEVICES'],
    ['it is taken', [DEVICE, NEW], '1.1.5', {}, 'ADDRESS_OCCUPIED'],
    ['a busy device has it', [{ ...DEVICE, faults: { busy: true } }, NEW], '1.1.5', {}, 'ADDRESS_OCCUPIED'],
    ['it is our own', [NEW], '1.1.250', {}, 'ADDRESS_OCCUPIED'],
    ['it is taken, by serial', [DEVICE, { address: '1.1.7' }], '1.1.7', BY_SERIAL, 'ADDRESS_OCCUPIED'],
    ['nobody has the serial', [NEW], '1.1.7', BY_SERIAL, 'NO_DEVICE'],
    ['the serial is undefined', [NEW], '1.1.7', { serialNumber: undefined }, 'INVALID_OPTION'],
  ])('setAddress changes nothing when %s', async (_when, devices, address, options, code) => {
    const { management, services } = await start(devices);
    expect(await outcome(management.setAddress(address, options))).toBe(code);
    expect(services().filter((name) => WRITES.test(name))).toEqual([]);
  });

  test.each([
    [{ keepsAddress: true }, 'NOT_VERIFIED'],
    [{ toolKey: true }, 'TOOL_KEY_REQUIRED'],
  ])('setAddress notices a device with %o', async (faults, code) => {
    const { management } = await start([{ ...DEVICE, programmingMode: true, faults }]);
    expect(await outcome(management.setAddress('1.1.7'))).toBe(code);
    expect(await outcome(management.setAddress('1.1.7', BY_SERIAL))).toBe(code);
  });

  test('setAddress waits for a blinking device, which would take the address', async () => {
    const { management, devices } = await start([DEVICE]);
    void management.blink('1.1.5', { duration: 8000 });
    expect(await outcome(management.setAddress('1.1.7'))).toBe('NO_DEVICE');
    expect(devices[0].address).toBe('1.1.5');
  });
});

describe('watch', () => {
  async function watching(options) {
    const rig = await start([DEVICE, { address: '1.1.6' }]);
    const watch = rig.management.watch(['1.1.5', '1.1.6'], options);
    const changes = [];
    watch.on('change', ({ address, alive }) => changes.push(`${address} ${alive}`));
    expect(watch.alive('1.1.5')).toBeNull();
    await pass(2000);
    expect(changes.splice(0)).toEqual(['1.1.5 true', '1.1.6 true']);
    return { ...rig, watch, changes };
  }

  test('takes three misses in a row for gone, and one answer for alive', async () => {
    const { devices, watch, changes } = await watching();
    for (const [silent, rounds] of [
      [true, 2],
      [false, 1],
      [true, 2],
    ]) {
      devices[0].setFaults({ silent });
      await pass(rounds * 60_000);
    }
    expect(changes).toEqual([]);
    await pass(60_000);
    expect([watch.alive('1.1.5'), watch.alive('1.1.6')]).toEqual([false, true]);
    devices[0].setFaults({ busy: true });
    await pass(60_000);
    expect(changes).toEqual(['1.1.5 false', '1.1.5 true']);
  });

  test('counts no miss while the bus is dead', async () => {
    const { line, changes } = await watching({ interval: 1000 });
    line.dead = true;
    await pass(1500);
    line.listener.notice({ kind: 'bus', connected: false });
    await pass(20_000);
    line.dead = false;
    line.listener.notice({ kind: 'bus', connected: true });
    const before = line.sent.length;
    await pass(5000);
    expect(changes).toEqual([]);
    expect(line.sent.length).toBeGreaterThan(before);
  });

  test('does not ask a device that speaks by itself, and asks nobody once it is stopped', async () => {
    const { line, watch } = await watching({ interval: 10_000 });
    const place = line.bus.attach({ hear() {} });
    const talk = setInterval(() => place.send({ source: 0x1105, destination: 1, tpdu: bytes('0081') }), 1000);
    line.sent.length = 0;
    await pass(30_000);
    clearInterval(talk);
    expect(new Set(line.sent.map(({ destination }) => destination))).toEqual(new Set([0x1106]));
    watch.stop();
    await pass(1000);
    expect(vi.getTimerCount()).toBe(0);
  });
});

test('wrong input is refused by name, and nothing is sent', async () => {
  const { management: m, line } = await start([DEVICE]);
  const calls = {
    INVALID_ADDRESS: [
      m.info('1/1/5'),
      m.info(4357),
      m.restart('0.0.0'),
      m.scan('1.16'),
      m.scan('1.1.1'),
      m.scan(1.1),
      m.info('1.1.250'),
    ],
    INVALID_ARGUMENT: [
      m.readMemory('1.1.5', 0, 0),
      m.readMemory('1.1.5', 0xffffff, 2),
      m.readProperty('1.1.5', 256, 1),
      m.findBySerialNumber('12'),
    ],
    INVALID_OPTION: [
      m.blink('1.1.5', { duration: -1 }),
      m.find({ timout: 1 }),
      m.setAddress('1.1.7', { serial: 'x' }),
      m.readProperty('1.1.5', 0, 1, { start: 4095, count: 2 }),
    ],
    NO_GATEWAY: [m.gatewayInfo()],
  };
  const results = Object.entries(calls).map(async ([code, promises]) => {
    for (const { reason } of await Promise.allSettled(promises))
      expect(reason?.code, reason?.message).toBe(code);
  });
  await Promise.all(results);
  expect(() => m.watch('1.1.5')).toThrow('an array of individual addresses');
  expect(() => m.watch(['1.1.5']).alive('1.1.6')).toThrow('not among the watched devices');
  expect(() => new Management({})).toThrow('expected a Connection');
  expect(line.sent).toEqual([]);
});
