import { lookup } from 'node:dns/promises';
import { EventEmitter, once } from 'node:events';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { readFrame } from '../../src/smartbus/frame';
import { Bus } from '../../src/smartbus/index';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';
import { bareGateway, captureStderr, coded, datagram, listening, newBus, simulated, wired } from './support';

// No question reaches a name server.
vi.mock('node:dns/promises', () => ({ lookup: vi.fn() }));
const resolvesTo = (address) => vi.mocked(lookup).mockResolvedValue([{ address, family: 4 }] as never);

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

const DIM = { sender: '1.50', target: '1.4', command: 0x0031, data: { channel: 1, level: 100 } };
const closed = (bus) => new Promise((done) => bus.once('close', done));

describe('options and devices', () => {
  test('takes options, with a port as text and spare settings', () => {
    expect(newBus({ gateway: '127.0.0.1', localPort: 0 })).toMatchObject({
      gateway: '127.0.0.1',
      port: 6000,
    });
    const bus = newBus({ gateway: '127.0.0.1', port: '6001', localPort: 0, name: 'house' });
    expect(bus).toMatchObject({ port: 6001, address: Buffer.alloc(4) });
    expect(bus).toBeInstanceOf(EventEmitter);
  });

  test('takes the empty fields of a form as not set', () => {
    const bus = newBus({ gateway: '127.0.0.1', port: '', device: '', subnet: '', id: '', localPort: 0 });
    expect([bus.port, bus.subnet]).toEqual([6000, undefined]);
  });

  test.for([
    [undefined, 'INVALID_OPTION'],
    ['http://127.0.0.1', 'INVALID_OPTION'],
    ['hdl://127.0.0.1:65536', 'INVALID_OPTION'],
    [{ gateway: '127.0.1' }, 'INVALID_OPTION'],
    [{ gateway: '::1' }, 'INVALID_OPTION'],
    [{ gateway: '127.0.0.1', port: 0 }, 'INVALID_OPTION'],
    [{ gateway: '127.0.0.1', localPort: -1 }, 'INVALID_OPTION'],
    ['hdl://1.256@127.0.0.1', 'INVALID_ADDRESS'],
    [{ gateway: '127.0.0.1', subnet: 1 }, 'INVALID_ADDRESS'],
  ])('refuses %j', ([options, code]) => {
    expect(() => new Bus(options as never)).toThrow(coded(code));
  });

  test('keeps one device for each address', async () => {
    const { bus } = await wired();
    const device = bus.device('1.4');
    for (const same of [device, { address: '1.4', type: 7 }, { subnet: 1, id: 4, type: 0 }, '01.004']) {
      expect(bus.device(same)).toBe(device);
    }
    expect(bus.device(1, 4)).toBe(device);
    expect(['1.4'].map(bus.device, bus)[0]).toBe(device);
    expect(bus.devices).toEqual({ '1.4': device });
    expect([device.subnet, device.id, device.type, device.address, String(device)]).toEqual([
      1,
      4,
      7,
      '1.4',
      '1.4',
    ]);
    expect(bus.controller('1.4').type).toBe(0xfffe);
    for (const bad of ['1', '1.4.1', '256.1', '', 1.4, null, { subnet: 1 }, { subnet: 1.5, id: 2 }]) {
      expect(() => bus.device(bad)).toThrow(coded('INVALID_ADDRESS'));
    }
    expect(() => bus.device({ address: '1.4', type: 65536 })).toThrow(coded('INVALID_ARGUMENT'));
  });

  test('addresses with a zero stay apart', async () => {
    const { bus } = await wired();
    const senders = ['0.0', '0.1', '1.0'].map((from) => bus.parse(datagram(from, '1.1', 0x0033)).sender);
    expect(senders.map(String)).toEqual(['0.0', '0.1', '1.0']);
  });
});

describe('receiving', () => {
  test('emits one command in four places, in order, and learns the type', async () => {
    const { bus, say } = await wired();
    const events: unknown[][] = [];
    for (const name of [0x0032, 'broadcast', 'command'])
      bus.on(name, (...args) => events.push([name, ...args]));
    for (const address of ['1.4', '1.255'])
      bus.device(address).on(0x0032, (...args) => events.push([address, ...args]));
    await say('1.4', '255.255', 0x0032, '03f84b');
    expect(events.map(([name]) => name)).toEqual(['command', 'broadcast', 0x0032, '1.4']);
    expect(new Set(events.splice(0).flatMap(([, ...args]) => args)).size).toBe(1);
    expect(bus.device('1.4').type).toBe(0x0258);
    await say('1.4', '1.255', 0x0032, '03f84b');
    expect(events.map(([name]) => name)).toEqual(['command', 0x0032, '1.4']);
  });

  test('data follows the payload, and the payload follows data', async () => {
    const { bus } = await wired();
    const command = bus.parse(datagram('1.4', '1.1', 0x0032, '03f84b'));
    command.payload[2] = 1;
    expect(command.data.level).toBe(1);
    command.data = { channel: 2, success: false, level: 0 };
    expect(command.payload).toEqual(bytes('02f500'));
    command.payload = bytes('02');
    expect(() => command.data).toThrow(coded('PAYLOAD_TOO_SHORT', 'success'));
    expect(String(command)).toMatch(/^1.4 -> 1.1 0x0032: 02 \(.*too short for success/);
  });

  test('counts and skips bad datagrams', async () => {
    const { bus, deliver } = await wired();
    const listener = vi.fn();
    bus.on('command', listener);
    const good = datagram('1.4', '1.1', 0x0032, '03f84b');
    const bad = [
      Buffer.alloc(0),
      Buffer.from(good).fill(0, 14, 15),
      good.subarray(0, 16),
      // Two zeros after a frame are the CRC of all before them: only the length byte shows the fault.
      Buffer.concat([good, bytes('0000')]),
      Buffer.from(good).fill(9, 26, 27),
      datagram('1.4', '1.1', 0x0032, '03f84b', '127.0.0.9'),
    ];
    for (const message of bad) {
      expect([bus.validate(message), bus.parse(message)]).toEqual([false, undefined]);
      await deliver(message);
    }
    await deliver(good);
    expect(listener).toHaveBeenCalledOnce();
    expect(bus.stats).toEqual({
      received: 1,
      badHeader: 2,
      badLength: 2,
      badCrc: 1,
      otherHost: 1,
      shortPayload: 0,
    });
    bus.setBroadcast(true);
    expect(bus.validate(bad[5])).toBe(true);
    bus.setBroadcast(false);
    expect(bus.validate(bad[5])).toBe(false);
  });

  test('no damaged datagram is accepted', async () => {
    const { bus } = await wired();
    const random = seeded('frames');
    const good = datagram('1.4', '1.1', 0x0032, '03f84b');
    const mutants = Array.from({ length: 3000 }, () => random.mutate(good));
    expect(mutants.filter((mutant) => bus.parse(mutant) && !mutant.equals(good))).toEqual([]);
  });

  test('a short payload ends neither the process nor the other listeners', async () => {
    const { bus, say } = await wired();
    const stderr = captureStderr();
    const payloads: number[] = [];
    bus.on(0x0032, (command) => command.data.level);
    bus.on(0x0032, async (command) => command.data.level);
    bus.on(0x0032, (command) => payloads.push(command.payload.length));
    for (const payload of ['03', '', '03f84b']) await say('1.4', '1.1', 0x0032, payload);
    expect(payloads).toEqual([1, 0, 3]);
    expect(bus.stats.shortPayload).toBe(2);
    expect(stderr).toEqual([expect.stringMatching(/short 0x0032 from 1.4.*success/)]);
  });

  test("a listener's own fault is not hidden", async () => {
    const { bus } = await wired();
    bus.on('command', () => JSON.parse('{'));
    expect(() => bus.socket.emit('message', datagram('1.4', '1.1', 0x0032, '03f84b'))).toThrow(SyntaxError);
  });

  test.for([
    ['smart-bus', 2],
    ['other,smart*', 2],
    ['*,-smart-bus', 0],
    ['smart', 0],
    ['', 0],
  ] as const)('DEBUG=%s prints %i frames', async ([value, count]) => {
    vi.stubEnv('DEBUG', value);
    const { bus, say } = await wired();
    const stderr = captureStderr();
    bus.send(DIM);
    await say('2.17', '255.255', 0x0032, '03f84b');
    const lines = [
      'smart-bus 1.50 -> 1.4 0x0031: 01640000 { channel: 1, level: 100, time: 0 }\n',
      'smart-bus 2.17 -> 255.255 0x0032: 03F84B { channel: 3, success: true, level: 75 }\n',
    ];
    expect(stderr.map((line) => line.replace(/^\S+ /, ''))).toEqual(lines.slice(0, count));
  });
});

describe('sending and closing', () => {
  test('a device sends from itself, and raw bytes win over data', async () => {
    const { bus, heard, sent } = await wired();
    const controller = bus.controller('1.50');
    bus.address = bytes('7f000005');
    expect(await new Promise((done) => controller.send({ ...DIM, sender: '2.2' }, done))).toBeNull();
    controller.send({ ...DIM, payload: bytes('04640190') });
    controller.send({ ...DIM, data: bytes('05640190') });
    controller.send({ target: '1.4', command: 0xabcd, payload: Buffer.alloc(244) });
    expect(await sent()).toEqual(['01640000', '04640190', '05640190', '00'.repeat(244)]);
    expect(readFrame(heard[0])).toMatchObject({ sender: 0x0132, senderType: 0xfffe, target: 0x0104 });
    expect(heard[0].subarray(0, 4)).toEqual(bus.address);
  });

  test('bad input reaches the callback at once, or stderr, and nothing is sent', async () => {
    const { bus, sent } = await wired();
    for (const [change, error] of [
      [{ data: { channel: 1, level: 101 } }, coded('VALUE_OUT_OF_RANGE', 'level')],
      [{ data: 'on' }, coded('INVALID_VALUE')],
      [{ payload: bytes('01') }, coded('PAYLOAD_TOO_SHORT', 'level')],
      [{ payload: '0164' }, coded('INVALID_ARGUMENT')],
      [{ payload: Buffer.alloc(245) }, coded('PAYLOAD_TOO_LONG')],
      [{ command: 0x10031 }, coded('INVALID_ARGUMENT')],
      [{ command: 0x0004, data: {} }, coded('NO_ENCODER')],
      [
        { command: 0xabcd },
        expect.objectContaining({ message: 'Data encoder for command 0xABCD is not implemented' }),
      ],
      [{ target: '1.400' }, coded('INVALID_ADDRESS')],
      [{ sender: undefined }, coded('INVALID_ADDRESS')],
    ]) {
      const callback = vi.fn();
      bus.send({ ...DIM, ...change }, callback);
      expect(callback.mock.calls).toEqual([[error]]);
    }
    const stderr = captureStderr();
    bus.send({ ...DIM, data: {} });
    expect(stderr).toEqual([expect.stringMatching(/not sent: channel is missing/)]);
    expect(await sent()).toEqual([]);
  });

  test.for([false, true])('what was sent before close leaves in order (listening: %s)', async (wait) => {
    const { port, hears, payloads } = await bareGateway();
    const bus = newBus({ gateway: '127.0.0.1', port, localPort: 0 });
    if (wait) await listening(bus);
    const results: unknown[] = [];
    const dim = (level) => bus.send({ ...DIM, data: { channel: 1, level } }, (error) => results.push(error));
    dim(1);
    dim(2);
    bus.close();
    dim(3);
    await Promise.all([closed(bus), hears(2)]);
    expect(results).toEqual([coded('CLOSED'), null, null]);
    expect(payloads()).toEqual(['01010000', '01020000']);
    await new Promise<void>((done) => bus.close(done));
  });

  test('an error of the socket is emitted, and closes the bus', async () => {
    const { port } = await bareGateway();
    const bus = newBus({ gateway: '127.0.0.1', port });
    const events: unknown[] = [];
    bus.on('error', (error) => events.push(error)).on('listening', () => events.push('listening'));
    bus.send(DIM, (error) => events.push(error));
    await closed(bus);
    expect(events).toEqual([coded('EADDRINUSE'), coded('EADDRINUSE')]);
  });

  test('closing the socket closes the bus', async () => {
    const { bus } = await wired();
    bus.socket.close();
    await closed(bus);
    await expect(bus.controller('1.50').request({ target: '1.4', command: 0x0033 })).rejects.toEqual(
      coded('CLOSED'),
    );
  });

  test('closing its socket spares a bus on the same port, and one that is made at once', async () => {
    const { bus: spare, port, hears } = await wired();
    const options = { gateway: '127.0.0.1', port, localPort: spare.socket.address().port };
    await new Promise((done) => spare.close(done));
    const send = (bus) => new Promise((done) => bus.send(DIM, done));
    (await listening(newBus(options))).socket.close();
    const [next, sibling] = [newBus(options), newBus(options)];
    expect(await send(next)).toBeNull();
    await new Promise((done) => next.socket.close(done));
    expect([await send(next), await send(sibling)]).toEqual([coded('CLOSED'), null]);
    await hears(2);
  });

  test('buses on one port each hear their own gateway, and outlive each other', async () => {
    const { bus: spare, socket } = await wired();
    const { port } = spare.socket.address();
    await new Promise((done) => spare.close(done));
    const first = await listening(newBus(`hdl://127.0.0.8:${port}`));
    const second = await listening(newBus(`hdl://127.0.0.9:${port}`));
    const hear = (bus) => {
      socket.send(datagram('1.4', '1.1', 0x0033, '', bus.gateway), port, '127.0.0.1');
      return once(bus, 'command');
    };
    await hear(first);
    await hear(second);
    await new Promise((done) => first.close(done));
    await hear(second);
    expect([first.stats, second.stats]).toMatchObject([
      { received: 1, otherHost: 1 },
      { received: 2, otherHost: 1 },
    ]);
  });
});

describe('a host name as the gateway', () => {
  test('sends, receives, follows a move and outlasts a failed lookup', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    resolvesTo('127.0.0.1');
    const { port } = await simulated();
    const bus = newBus({ gateway: 'hdl.test', port, localPort: 0 });
    expect((await bus.controller('1.50').request({ target: '1.4', command: 0x0033 })).code).toBe(0x0034);
    expect(lookup).toHaveBeenCalledWith('hdl.test', { family: 4, all: true });
    const moved = datagram('1.4', '1.1', 0x0033, '', '127.0.0.9');
    expect(bus.validate(moved)).toBe(false);
    resolvesTo('127.0.0.9');
    await vi.advanceTimersByTimeAsync(60_000);
    vi.mocked(lookup).mockRejectedValue(new Error('no answer'));
    await vi.advanceTimersByTimeAsync(60_000);
    expect(bus.validate(moved)).toBe(true);
    bus.close();
    expect(vi.getTimerCount()).toBe(0);
  });

  test('an unknown one fails all that waits, which is limited', async () => {
    vi.mocked(lookup).mockRejectedValue(new Error('no such name'));
    const bus = newBus({ gateway: 'nowhere.test', localPort: 0 });
    const codes: string[] = [];
    const request = bus
      .controller('1.50')
      .request({ target: '1.4', command: 0x0033 })
      .catch((error) => error);
    for (let n = 0; n < 1000; n++) bus.send(DIM, (error) => codes.push((error as never)['code']));
    expect(await once(bus, 'error')).toEqual([coded('HOST_NOT_FOUND')]);
    expect(await request).toEqual(coded('HOST_NOT_FOUND'));
    expect(codes).toEqual(['QUEUE_FULL', ...Array(999).fill('HOST_NOT_FOUND')]);
  });
});

describe('the older API', () => {
  test.for([{ device: '1.50' }, { subnet: 1, id: 50 }])('a bus with %j sends by position', async (own) => {
    const { bus, heard, sent } = await wired(own);
    expect(bus).toMatchObject({ subnet: 1, id: 50, type: 0xfffe });
    const callback = vi.fn();
    bus.send('1.4', 0x0031, { channel: 1, level: 100 }, callback);
    bus.send(bus.device(1, 4), 0x0031, bytes('0164'));
    bus.device('1.4').send(0x0033, callback);
    bus.device('1.4').send(0xe01c, { switch: 1, status: 1 });
    bus.device('1.4').channel(2).control(30, { time: 5 }, callback);
    bus.device('1.4').channel(2).control(40, callback);
    bus.sendAs('2.9', '1.4', 0xe012, { backlight: 1, statusLights: 2 }, callback);
    expect(await sent()).toEqual(['01640000', '0164', '', '01ff', '021e0005', '02280000', '010200']);
    expect(
      heard.map(readFrame).map(({ sender, senderType, target }) => [sender, senderType, target]),
    ).toEqual([...Array(6).fill([0x0132, 0xfffe, 0x0104]), [0x0209, 0, 0x0104]]);
    expect(callback.mock.calls).toEqual(Array(5).fill([null]));
    expect(bus.device('1.4').channel(2).level).toBeUndefined();
  });

  test('device events get data and target, raw where there is no layout', async () => {
    const { bus, say } = await wired({ device: '1.50' });
    captureStderr();
    const [onDevice, onBus] = [vi.fn(), vi.fn()];
    bus.on('command', onBus).device('1.4').on(0x0032, onDevice).on(0xabcd, onDevice);
    await say('1.4', '1.50', 0x0032, '03f84b');
    await say('1.4', '1.50', 0x0032, '03');
    await say('1.4', '1.50', 0xabcd, 'c0ffee');
    await say('1.4', '1.50', 0xabcd);
    const own = bus.device('1.50');
    expect(onDevice.mock.calls).toEqual([
      [{ channel: 3, success: true, level: 75 }, own],
      [bytes('c0ffee'), own],
      [undefined, own],
    ]);
    expect(onBus.mock.calls[0][0].data).toBe(onDevice.mock.calls[0][0]);
    expect(bus.stats.shortPayload).toBe(1);
  });

  test('a channel follows only the successful replies of its own device and number', async () => {
    const { bus, say } = await wired({ device: '1.50' });
    const channel = bus.device('1.4').channel(2);
    expect(bus.device('1.4').channel(2)).toBe(channel);
    expect(() => bus.device('1.4').channel(256)).toThrow(coded('INVALID_ARGUMENT'));
    const seen: unknown[] = [];
    channel.on('status', (data) => seen.push([channel.level, data]));
    for (const payload of ['02f84b', '03f801', '02f502', '02']) await say('1.4', '255.255', 0x0032, payload);
    await say('1.5', '255.255', 0x0032, '02f803');
    await say('1.4', '255.255', 0x0034, '020404');
    expect(seen).toEqual([[75, { channel: 2, success: true, level: 75 }]]);
    expect(channel.level).toBe(75);
  });

  test("a channel knows its level in the device's listeners, and when it is asked for later", async () => {
    const { bus, say } = await wired({ device: '1.50' });
    const dimmer = bus.device('1.4');
    const [early, seen] = [dimmer.channel(2), []];
    dimmer.once(0x0032, () => seen.push(early.level));
    for (const payload of ['02f84b', '03f814']) await say('1.4', '255.255', 0x0032, payload);
    expect([...seen, dimmer.channel(3).level]).toEqual([75, 20]);
  });

  test('a bus without an address says why it cannot send by position', async () => {
    const { bus } = await wired();
    const callback = vi.fn();
    bus.send('1.4', 0x0033, callback);
    expect(callback.mock.calls[0][0].message).toMatch(/address of its own/);
  });
});

describe('the simulated gateway', () => {
  test('has a dimmer', async () => {
    const gateway = await simulated({ dimmer: '2.3' });
    const bus = await gateway.connect();
    const ask = async (command, data?) =>
      (await bus.controller('1.50').request({ target: '2.3', command, data })).data;
    gateway.dimmer.set(1, 10);
    expect((await once(bus, 'broadcast'))[0].data).toEqual({ channel: 1, success: true, level: 10 });
    bus.send({ sender: '1.50', target: '2.3', command: 0x0031, payload: bytes('01'), unchecked: true });
    expect(await ask(0x0031, { channel: 6, level: 60 })).toEqual({ channel: 6, success: true, level: 60 });
    expect(await ask(0x0031, { channel: 7, level: 60 })).toMatchObject({ success: false });
    for (const code of [0x0033, 0x0038]) {
      expect(await ask(code)).toMatchObject({ channels: [10, 0, 0, 0, 0, 60].map((level) => ({ level })) });
    }
    expect(gateway.received[1]).toEqual({
      sender: '1.50',
      target: '2.3',
      code: 0x0031,
      payload: bytes('063c0000'),
    });
    expect(() => gateway.dimmer.set(1, 101)).toThrow(coded('VALUE_OUT_OF_RANGE'));
  });

  test('has a sensor', async () => {
    const gateway = await simulated();
    const bus = await gateway.connect();
    const ask = async (command, data?) =>
      (await bus.controller('1.50').request({ target: '1.20', command, data })).data;
    gateway.sensor.set({ temperature: -6.75, dryContacts: [true, false] });
    expect((await once(bus, 'broadcast'))[0].data).toMatchObject({ temperature: -7, brightness: 300 });
    for (const bad of [{ temperature: 128 }, { brightness: -1 }, { motion: true }, { dryContacts: [true] }]) {
      expect(() => gateway.sensor.set(bad as never)).toThrow(
        expect.objectContaining({ name: 'SmartBusError' }),
      );
    }
    expect(await ask(0x1645)).toMatchObject({
      success: true,
      temperature: -7,
      dryContacts: [{ status: true }, { status: false }],
    });
    expect(await ask(0xe3e7, { channel: 1 })).toEqual({ channel: 1, temperature: -7 });
    expect(await ask(0x1948, { channel: 1 })).toEqual({ channel: 1, temperature: -6.75 });
  });

  test('loses frames on demand, and closes its buses', async () => {
    const gateway = await simulated();
    const bus = await gateway.connect();
    gateway.dropIncoming(1);
    gateway.dropOutgoing(1);
    for (const channel of [1, 2, 3]) bus.send({ ...DIM, data: { channel, level: 9 } });
    expect((await once(bus, 'command'))[0].data.channel).toBe(3);
    expect(gateway.dimmer.levels).toEqual([0, 9, 9, 0, 0, 0]);
    await Promise.all([closed(bus), gateway.close()]);
    await expect(gateway.connect()).rejects.toEqual(coded('CLOSED'));
  });

  test('refuses bad options and a port that is taken', async () => {
    for (const options of [{ prot: 1 }, { host: 'localhost' }, { port: -1 }, { sendTo: '127.0.0.2' }]) {
      await expect(simulated(options)).rejects.toEqual(coded('INVALID_OPTION'));
    }
    await expect(simulated({ dimmer: '1.20' })).rejects.toEqual(coded('INVALID_ADDRESS'));
    await expect(simulated({ port: (await bareGateway()).port })).rejects.toEqual(coded('NETWORK_ERROR'));
  });
});
