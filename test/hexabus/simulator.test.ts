import { afterEach, describe, expect, test, vi } from 'vitest';
import { assemble, compile, Eid, SimulatedDevice } from '../../src/hexabus';
import { seeded } from '../support/random';
import { codeOf, deviceFor, ENDPOINTS, framed, rawPeer, socketFor, VENT, VENT_IMAGE, wire } from './support';

const degrees = (value: number) => ({ datatype: 'Float', value }) as const;
const clock = (hour: number, minute: number, second: number) =>
  ({
    datatype: 'DateTime',
    value: { year: 2014, month: 3, day: 9, hour, minute, second, weekday: 0 },
  }) as const;

afterEach(() => void vi.useRealTimers());

/** The replies to one datagram. A query for EID 64 marks their end. */
async function repliesTo(device: SimulatedDevice, datagram: Buffer) {
  const end = framed('0100 00000040 03 00000001');
  let finish;
  const finished = new Promise((resolve) => (finish = resolve));
  const peer = await rawPeer((reply) => reply.equals(end) && finish());
  peer.send(datagram, device.address);
  peer.send(framed('0200 00000040'), device.address);
  await finished;
  return peer.heard.slice(0, -1);
}

/** A device with this image, on a clock that stands still until it is moved. */
async function running(image: Buffer, options = {}) {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
  const device = await deviceFor({ announceInterval: 2 ** 31 - 1, ...options });
  await socketFor().upload(device.address, image);
  return device;
}

const imageOf = (body: string) => compile(`${ENDPOINTS} machine m { ${body} }`).devices[0].image;

describe('requests', () => {
  const endpoints = [
    { eid: 1, description: 'Relay', datatype: 'Bool', value: false, writable: true },
    { eid: 2, description: 'Power', datatype: 'UInt32', value: 1500 },
    { eid: 4, description: 'Button', datatype: 'Bool', value: false },
  ] as never;

  test.each([
    ['a descriptor', wire('48583043 0200 00000000 d4d9'), [wire('48583043 0100 00000000 03 00001e17 ac07')]],
    ['a value', framed('0200 00000002'), [wire('48583043 0100 00000002 03 000005dc adb7')]],
    ['an endpoint', framed('0a00 00000001'), [wire('48583043 0900 00000001 01 52656c6179 00*123 8fe4')]],
    ['its name', framed('0a00 00000020'), [framed('0900 00000020 03 6c616d70 00*124')]],
    ['a good write', wire('48583043 0400 00000001 01 01 57b6'), []],
    ['an unknown EID', framed('0400 00000063 02 01'), [wire('48583043 0000 01 8ef1')]],
    ['read-only, before the type', framed('0400 00000002 02 01'), [framed('0000 02')]],
    ['a write to a descriptor', framed('0400 00000000 03 00000000'), [framed('0000 02')]],
    ['a bad CRC', wire('48583043 0200 00000000 0000'), [framed('0000 03')]],
    ['a wrong type', framed('0400 00000001 02 01'), [framed('0000 04')]],
    ['a bad control value', framed('0400 00000009 02 02'), [framed('0000 05')]],
    ['chunk 24', framed('0400 0000000a 08 18 00*64'), [framed('0100 0000000b 01 01')]],
    ['chunk 25', framed('0400 0000000a 08 19 00*64'), [framed('0100 0000000b 01 00'), framed('0000 05')]],
    ['a wrong magic', wire('48583044 0200 00000000 d4d9'), []],
    ['an unknown packet type', framed('0700 00000000'), []],
    ['an unknown data type', framed('0400 00000001 00 01'), []],
    ['a damaged INFO', wire('48583043 0100 00000002 03 000005dc 0000'), []],
  ])('%s', async (_, request, replies) => {
    expect(await repliesTo(await deviceFor({ name: 'lamp', endpoints }), request)).toEqual(replies);
  });

  test('refuses bad options and values', async () => {
    const twice = [endpoints[0], endpoints[0]];
    const options = [
      { prot: 1 },
      { address: '::' },
      { endpoints: twice },
      { name: 'x'.repeat(31) },
      { announceTo: '::1' },
    ];
    const results = await Promise.allSettled(options.map((each) => SimulatedDevice.start(each as never)));
    expect(results.map((result) => result.reason.code)).toEqual([
      'INVALID_OPTION',
      'INVALID_ADDRESS',
      'INVALID_OPTION',
      'INVALID_ARGUMENT',
      'INVALID_OPTION',
    ]);
    const device = await deviceFor();
    expect(codeOf(() => device.set(Eid.temperature, 'warm'))).toBe('INVALID_VALUE');
    expect(codeOf(() => device.set(Eid.programControl, 0))).toBe('INVALID_ARGUMENT');
    await device.close();
    expect(codeOf(() => device.reboot())).toBe('CLOSED');
  });

  test('announces its sensors every 20 s, and a button when it is pressed', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const socket = socketFor({ generation: 'A' });
    const device = await deviceFor({ announceTo: [await socket.bind('::1')] });
    const eids = [];
    socket.onPacket((packet) => eids.push(packet.eid));
    const last = socket.receive((packet) => packet.eid === Eid.pressure);
    vi.advanceTimersByTime(19_999);
    device.set(Eid.button, true);
    vi.advanceTimersByTime(1);
    await last;
    expect(eids).toEqual([4, 2, 3, 5, 6]);
  });
});

describe('programs', () => {
  test('the example, uploaded through packet loss, switches the relay above 26.5 degrees', async () => {
    const random = seeded('loss');
    let lost = 0;
    const device = await deviceFor({ drop: () => random.chance(0.2) && ++lost > 0 });
    const { image } = compile(VENT).devices[0];
    await socketFor().upload(device.address, image, { timeout: 10, retries: 1000 });
    expect(lost).toBeGreaterThan(5);
    expect([device.name, device.state, device.get(Eid.programId)]).toEqual([
      'fan',
      0,
      image.subarray(80, 96),
    ]);
    const relayAfter = (from, value) => {
      device.hear(from, 3, value);
      return device.get(Eid.relay);
    };
    expect(relayAfter('fd00::20', degrees(20))).toBe(false);
    expect(relayAfter('fd00::20', degrees(26.5))).toBe(false);
    expect(relayAfter('fd00::21', degrees(30))).toBe(false);
    expect(relayAfter('fd00::20', { datatype: 'UInt32', value: 30 })).toBe(false);
    expect(relayAfter('fd00::20', degrees(26.6))).toBe(true);
  });

  test("the original's image: the own key switches on, and the timeout waits for an INFO", async () => {
    const device = await running(VENT_IMAGE);
    const writes = [];
    device.onWrite((eid, { value }) => writes.push([eid, value]));
    device.set(Eid.humidity, 50);
    device.set(Eid.button, true);
    vi.advanceTimersByTime(299_999);
    device.set(Eid.humidity, 50);
    vi.advanceTimersByTime(1);
    expect([device.state, device.get(1)]).toEqual([2, true]);
    device.set(Eid.humidity, 50);
    expect([device.state, device.get(1)]).toEqual([1, false]);
    await Promise.resolve();
    expect(writes).toEqual([
      [1, false],
      [1, true],
      [1, false],
    ]);
  });

  test('time rules need the clock, run every 5 s, and "after" includes its limit', async () => {
    const device = await running(VENT_IMAGE);
    device.hear('fd00::1', 0, clock(1, 0, 0));
    expect(device.state, 'the time is not an INFO to the program').toBe(0);
    device.reboot();
    device.set(Eid.button, true);
    vi.advanceTimersByTime(10_000);
    device.hear('fd00::1', 0, clock(21, 59, 52));
    vi.advanceTimersByTime(9_999);
    expect(device.get(1)).toBe(true);
    vi.advanceTimersByTime(1);
    expect(device.get(1)).toBe(false);
  });

  test('the weekday moves on at midnight', async () => {
    const device = await running(
      imageOf(
        'states { init, monday } in(init) { if (time weekday > i1) { write fan.relay := 1; goto monday; } }',
      ),
    );
    device.hear('fd00::1', 0, clock(23, 59, 52));
    vi.advanceTimersByTime(5000);
    expect(device.state).toBe(0);
    vi.advanceTimersByTime(5000);
    expect(device.state).toBe(1);
  });

  test.each([
    ['==', [false, true, false]],
    ['!=', [true, false, true]],
    ['<', [true, false, false]],
    ['<=', [true, true, false]],
    ['>', [false, false, true]],
    ['>=', [false, true, true]],
  ])('%s compares as 32-bit floats', async (operator, expected) => {
    const device = await running(
      imageOf(`states { init } in(init) { if (probe.temp ${operator} 20.1) { write fan.relay := 1; goto init; }
        else if (true) { write fan.relay := 0; goto init; } }`),
    );
    expect(
      [20, 20.1, 20.2].map((value) => (device.hear('fd00::20', 3, degrees(value)), device.get(1))),
    ).toEqual(expected);
  });

  test('a rule that stays in its state restarts the timer', async () => {
    const device = await running(
      imageOf(
        `states { init, late } in(init) { if (fan.key == 1) { goto init; } if (timeout i10) { write fan.relay := 1; goto late; } }`,
      ),
    );
    vi.advanceTimersByTime(9000);
    device.set(Eid.button, true);
    vi.advanceTimersByTime(9000);
    device.set(Eid.button, false);
    expect(device.state).toBe(0);
  });

  test('a failed write leads to the bad state, and address zero is any sender', async () => {
    const device = await running(
      assemble(`target ::1; device_name 0; machine 0; condition c { ip := ::; eid := 3; value > 0; }
        state a { if c { set 2 := 5; goodstate good; badstate bad; } } state good {} state bad {}`),
    );
    device.hear('fd00::99', 3, degrees(1));
    expect([device.state, device.name]).toEqual([2, 'simulated']);
  });

  test('a reboot announces the id and takes the first step; hearing the id restarts', async () => {
    const socket = socketFor();
    const device = await running(VENT_IMAGE, { announceTo: [await socket.bind('::1')] });
    const id = { datatype: 'Binary(16)', value: VENT_IMAGE.subarray(80, 96) } as const;
    const announced = socket.receive();
    device.reboot();
    expect((await announced).packet).toMatchObject({ eid: 12, ...id });
    device.set(Eid.button, true);
    device.hear('fd00::30', 12, { ...id, value: Buffer.alloc(16, 1) });
    expect(device.state).toBe(2);
    device.hear('fd00::30', 12, id);
    expect([device.state, device.get(1)]).toEqual([1, false]);
  });

  test('renaming keeps the program, keepName the name, and clearing erases', async () => {
    const [device, socket] = [await running(VENT_IMAGE), socketFor()];
    await socket.rename(device.address, 'Lüfter');
    expect(device.get(Eid.programId)).toEqual(VENT_IMAGE.subarray(80, 96));
    await socket.upload(device.address, VENT_IMAGE, { keepName: true });
    await socket.clearProgram(device.address);
    device.set(Eid.button, true);
    expect([device.name, device.state, device.get(Eid.programId)]).toEqual(['Lüfter', 0, Buffer.alloc(16)]);
  });

  test('runs whatever is stored without failing', async () => {
    const random = seeded('memory');
    const device = await running(VENT_IMAGE);
    for (let round = 0; round < 30; round++) {
      const chunk = Buffer.from(random.bytes(64).map((byte) => (random.chance(0.8) ? byte % 6 : byte)));
      await repliesTo(
        device,
        framed(`0400 0000000a 08 ${random.pick(['01', '02', '09', '11', '12'])} ${chunk.toString('hex')}`),
      );
      device.reboot();
      device.hear('fd00::1', 0, clock(1, 0, 0));
      device.set(Eid.temperature, 30);
      vi.advanceTimersByTime(5000);
      expect(device.state).toBeLessThan(256);
    }
  });
});
