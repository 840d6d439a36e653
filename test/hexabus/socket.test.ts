import { afterEach, describe, expect, test, vi } from 'vitest';
import { filter, HexabusSocket, LivenessReporter } from '../../src/hexabus';
import { codeOf, deviceFor, framed, rawPeer, socketFor, VENT_IMAGE, wire } from './support';

const ON = { datatype: 'Bool', value: true } as const;
const QUERY = { type: 'query', eid: 0 } as const;
const SILENT = { timeout: 5, retries: 2 };
// For exchanges that must not repeat a request just because the machine is busy.
const PATIENT = { timeout: 20_000 };
const until = (condition: () => unknown) => vi.waitUntil(condition, { interval: 2, timeout: 20_000 });

afterEach(() => void vi.useRealTimers());

describe('sending and receiving', () => {
  test('sends in order what was true at the call, and all of it before closing', async () => {
    const [peer, socket] = [await rawPeer(), socketFor({ generation: 'B' })];
    const packet = { type: 'write', eid: 1, ...ON, value: true as boolean } as const;
    const sent = [
      socket.send(packet, peer.address),
      socket.send(Object.assign(packet, { value: false }), peer.address),
    ];
    await Promise.all([socket.close(), ...sent]);
    await until(() => peer.heard.length === 2);
    expect(peer.heard).toEqual([wire('48583043 0400 00000001 00 01 4e6e'), framed('0400 00000001 00 00')]);
    await expect(socket.send(QUERY, peer.address)).rejects.toMatchObject({ code: 'CLOSED' });
  });

  test('receive gives the first match and its sender, past damaged datagrams', async () => {
    const [peer, socket] = [await rawPeer(), socketFor()];
    const local = await socket.bind('::1');
    const errors = [];
    socket.onError((error) => errors.push([error.code, error.details.from]));
    const received = socket.receive(filter.isInfo('Float'));
    for (const datagram of [wire('00'), framed('0200 00000001'), framed('0100 00000003 05 41ac0000')])
      peer.send(datagram, local);
    expect(await received).toEqual({
      packet: { type: 'info', flags: 0, eid: 3, datatype: 'Float', value: 21.5 },
      from: peer.address,
    });
    expect(errors).toEqual([['BAD_MAGIC', peer.address]]);
    expect(socket.counts).toEqual({ received: 2, undecodable: 1 });
  });

  test('receive ends on its timeout, its signal and with the socket', async () => {
    const socket = socketFor();
    await expect(socket.receive(undefined, { timeout: 1 })).rejects.toMatchObject({ code: 'TIMEOUT' });
    const abort = new AbortController();
    const results = Promise.allSettled([
      socket.receive(filter.any, { signal: abort.signal }),
      socket.receive(),
    ]);
    abort.abort();
    await socket.close();
    expect((await results).map((result) => result.reason.code)).toEqual(['ABORTED', 'CLOSED']);
  });

  test('a handler can be cancelled, and one that fails stops nothing', async () => {
    const [peer, socket] = [await rawPeer(), socketFor()];
    const local = await socket.bind('::1');
    const [seen, errors] = [[], []];
    socket.onError((error) => errors.push(error.code));
    socket.onError(() => errors.push('cancelled')).cancel();
    socket.onPacket(() => JSON.parse('{'), filter.eq(filter.eid, 1));
    socket.onPacket(() => Promise.reject(new Error('later')), filter.eq(filter.eid, 1));
    const once = socket.onPacket((packet) => {
      seen.push(packet.eid);
      once.cancel();
    });
    const last = socket.receive(filter.eq(filter.eid, 2));
    for (const eid of ['01', '02']) peer.send(framed(`0200 000000${eid}`), local);
    await last;
    expect(seen).toEqual([1]);
    expect(errors).toEqual(['HANDLER_FAILED', 'HANDLER_FAILED']);
  });

  test('reads code 1 only once the sender has shown or been given a generation', async () => {
    const [old, recent, socket] = [await rawPeer(), await rawPeer(), socketFor()];
    const local = await socket.bind('::1');
    const seen = [];
    socket.onPacket((packet) => seen.push(packet.datatype));
    socket.onError((error) => seen.push(error.code));
    const hear = async (peer, text) => {
      const count = seen.length;
      peer.send(framed(`0100 00000001 ${text}`), local);
      await until(() => seen.length > count);
      return seen.at(-1);
    };
    expect(await hear(old, '01 01')).toBe('AMBIGUOUS_DATATYPE');
    await hear(old, '05 41ac0000');
    expect(await hear(old, '01 01')).toBe('Bool');
    expect(await hear(recent, '01 01')).toBe('AMBIGUOUS_DATATYPE');
    await hear(recent, '09 41ac0000');
    expect(await hear(recent, '01 01')).toBe('UInt8');
    expect([socket.generationOf(old.address), socket.generationOf(recent.address)]).toEqual(['A', 'B']);
    socket.setGeneration('0::1', 'A');
    expect(await hear(recent, '09 41ac0000')).toBe('WRONG_GENERATION');
    socket.setGeneration(recent.address, 'B');
    expect(await hear(recent, '01 01')).toBe('UInt8');
  });

  test("refuses a caller's mistakes with their cause", async () => {
    const [peer, socket] = [await rawPeer(), socketFor()];
    expect(codeOf(() => new HexabusSocket({ generaton: 'A' } as never))).toBe('INVALID_OPTION');
    expect(codeOf(() => new HexabusSocket({ generation: 'C' } as never))).toBe('INVALID_OPTION');
    expect(codeOf(() => new HexabusSocket({ group: '::1' }))).toBe('INVALID_OPTION');
    expect(codeOf(() => new HexabusSocket({ interface: 'nowhere0' }))).toBe('UNKNOWN_INTERFACE');
    const results = await Promise.allSettled([
      socket.send({ type: 'write', eid: 1, ...ON }, peer.address),
      socket.ignore('nowhere0'),
      socket.bind(peer.address),
      socket.receive(undefined, { timeout: 2 ** 31 }),
      socket.query(peer.address, 1.5),
      socket.query(peer.address, 1, { retry: 1 } as never),
      socket.write(peer.address, 1, { datatype: 'UInt8', value: 256 }),
      socket.write(peer.address, 1, true as never),
      socket.upload(peer.address, Buffer.alloc(100)),
      socket.upload(peer.address, Buffer.from(VENT_IMAGE).fill(18, 96, 97)),
      socket.upload(peer.address, Buffer.from(VENT_IMAGE).fill(9, 1122, 1123)),
      socket.rename(peer.address, 'x'.repeat(31)),
    ]);
    expect(results.map((result) => result.reason?.code)).toEqual([
      'GENERATION_UNKNOWN',
      'UNKNOWN_INTERFACE',
      'NETWORK_ERROR',
      'INVALID_OPTION',
      'INVALID_ARGUMENT',
      'INVALID_OPTION',
      'VALUE_OUT_OF_RANGE',
      'INVALID_VALUE',
      'INVALID_IMAGE',
      'INVALID_IMAGE',
      'INVALID_IMAGE',
      'INVALID_ARGUMENT',
    ]);
    expect(peer.heard).toEqual([]);
  });
});

describe('requests', () => {
  test('a query is repeated, and takes only its own answer', async () => {
    const stranger = await rawPeer();
    const peer = await rawPeer((_, reply, from) => {
      if (peer.heard.length === 1) return stranger.send(framed('0100 00000002 03 00000001'), from);
      reply(framed('0100 00000007 03 00000002'));
      reply(wire('48583043 0100 00000002 03 000005dc adb7'));
    });
    const value = await socketFor().query(peer.address, 2, { timeout: 20, retries: 1000 });
    expect(value).toEqual({ datatype: 'UInt32', value: 1500 });
  });

  test('silence is a timeout after five attempts', async () => {
    const peer = await rawPeer();
    await expect(socketFor().query(peer.address, 0, { timeout: 2 })).rejects.toMatchObject({
      code: 'TIMEOUT',
    });
    await until(() => peer.heard.length >= 5);
    expect(peer.heard).toEqual(Array(5).fill(wire('48583043 0200 00000000 d4d9')));
  });

  test.each([
    ['02', 'A', { datatype: 'Bool', value: true }],
    ['01', 'B', { datatype: 'UInt8', value: 1 }],
  ])('type byte %s of EID 9 means generation %s', async (byte, generation, expected) => {
    const peer = await rawPeer((request, reply) =>
      reply(
        request.equals(framed('0a00 00000009'))
          ? framed(`0900 00000009 ${byte} 00*128`)
          : framed('0100 00000001 01 01'),
      ),
    );
    const socket = socketFor();
    expect(await socket.query(peer.address, 1)).toEqual(expected);
    expect(await socket.learnGeneration(peer.address)).toBe(generation);
  });

  test('a device without EID 9 shows its generation by a value, or not at all', async () => {
    const without9 = (value) =>
      rawPeer((request, reply) => {
        if (request[4] === 0x0a) reply(framed('0000 01'));
        else reply(framed(request[9] === 0 ? '0100 00000000 03 00000009' : `0100 00000003 ${value}`));
      });
    const socket = socketFor();
    expect(await socket.learnGeneration((await without9('09 41ac0000')).address)).toBe('B');
    await expect(socket.query((await without9('01 01')).address, 3)).rejects.toMatchObject({
      code: 'GENERATION_UNKNOWN',
    });
  });

  test.each([
    [1, 'DEVICE_UNKNOWN_EID'],
    [2, 'DEVICE_READ_ONLY'],
    [3, 'DEVICE_BAD_CRC'],
    [4, 'DEVICE_WRONG_DATATYPE'],
    [5, 'DEVICE_INVALID_VALUE'],
    [9, 'DEVICE_ERROR'],
  ])('error %i of a write is %s', async (deviceCode, code) => {
    const peer = await rawPeer((request, reply) => request[4] === 4 && reply(framed(`0000 0${deviceCode}`)));
    for (const verify of [true, false]) {
      await expect(
        socketFor({ generation: 'A' }).write(peer.address, 1, ON, { verify, ...PATIENT }),
      ).rejects.toMatchObject({
        code,
        details: { deviceCode },
      });
    }
  });

  test('a lost write is an error, and is not repeated', async () => {
    const peer = await rawPeer((request, reply) => request[4] === 2 && reply(framed('0100 00000001 01 00')));
    const writing = socketFor({ generation: 'A' }).write(peer.address, 1, ON, { timeout: 20, retries: 5 });
    await expect(writing).rejects.toMatchObject({ code: 'NOT_CONFIRMED', details: { value: false } });
    expect(peer.heard.filter((request) => request[4] === 4)).toEqual([
      wire('48583043 0400 00000001 01 01 57b6'),
    ]);
  });

  test('silence after a write is an error, unless no check is wanted', async () => {
    const [peer, socket] = [await rawPeer(), socketFor({ generation: 'A' })];
    await expect(socket.write(peer.address, 1, ON, SILENT)).rejects.toMatchObject({ code: 'TIMEOUT' });
    expect(await socket.write(peer.address, 1, ON, { ...SILENT, verify: false })).toBe('sent');
  });

  test.each(['A', 'B'] as const)(
    'requests at once keep their order and their own errors (%s)',
    async (generation) => {
      const [device, socket] = [await deviceFor({ generation }), socketFor()];
      const results = await Promise.allSettled([
        socket.write(device.address, 77, ON),
        socket.write(device.address, 1, ON),
        socket.write(device.address, 1, { datatype: 'Bool', value: false }),
        socket.query(device.address, 1),
        socket.queryEndpoint(device.address, 3),
      ]);
      expect(results.map((result) => result.value ?? result.reason.code)).toEqual([
        'DEVICE_UNKNOWN_EID',
        'confirmed',
        'confirmed',
        { datatype: 'Bool', value: false },
        { eid: 3, datatype: 'Float', description: 'Temperature' },
      ]);
    },
  );

  test('waiting requests have a limit, and end with their signal or the socket', async () => {
    const [peer, socket] = [await rawPeer(), socketFor()];
    const abort = new AbortController();
    const asked = Array.from({ length: 513 }, (_, index) =>
      socket
        .query(peer.address, 1, { ...PATIENT, signal: index === 1 ? abort.signal : undefined })
        .catch(({ code }) => code),
    );
    await until(() => peer.heard.length > 0);
    abort.abort();
    expect(await asked[1]).toBe('ABORTED');
    await socket.close();
    expect(await Promise.all(asked)).toEqual([
      'CLOSED',
      'ABORTED',
      ...Array(510).fill('CLOSED'),
      'QUEUE_FULL',
    ]);
    expect(peer.heard).toHaveLength(1);
  });

  test('queryEids survives loss, and writes only when asked to probe', async () => {
    const types = [];
    const device = await deviceFor({
      name: 'blind',
      endpoints: [
        { eid: 31, description: 'Alive', datatype: 'Bool', value: true },
        { eid: 40, description: 'Slats', datatype: 'UInt8', value: 7, writable: true },
      ],
      drop: (packet) => types.push(packet.type) % 13 === 0,
    });
    const [socket, options] = [socketFor(), { timeout: 15, retries: 500, count: 64 }];
    const endpoints = await socket.queryEids(device.address, options);
    expect(endpoints.map(({ eid }) => eid)).toEqual([0, 9, 10, 11, 12, 31, 40]);
    expect(endpoints[0]).toEqual({ eid: 0, datatype: 'UInt32', description: 'blind' });
    expect(types).not.toContain('write');
    const probed = await socket.queryEids(device.address, { ...options, probeWritable: true });
    expect(probed.filter(({ writable }) => writable).map(({ eid }) => eid)).toEqual([9, 10, 40]);
    expect(device.get(40)).toBe(7);
  });
});

describe('upload', () => {
  /** Answers as generation A firmware does; `onChunk` may answer a chunk in its own way. */
  const target = (onChunk = (_index, _reply) => false) => {
    let running = 1;
    return rawPeer((request, reply) => {
      if (request[4] === 2) reply(framed(`0100 00000009 02 0${running}`));
      else if (request[9] === 9) running = request[11];
      else if (!onChunk(request[11], reply)) reply(framed('0100 0000000b 01 01'));
    });
  };
  const chunksIn = (heard) => heard.filter((request) => request[9] === 10).map((request) => request[11]);

  test('a rename is stop, chunk 0 and start', async () => {
    const peer = await target();
    await socketFor({ generation: 'A' }).rename(peer.address, 'lamp', PATIENT);
    expect(peer.heard).toEqual([
      wire('48583043 0400 00000009 02 00 aa95'),
      framed('0200 00000009'),
      wire('48583043 0400 0000000a 08 00 6c616d70 00*60 48ea'),
      framed('0400 00000009 02 01'),
      framed('0200 00000009'),
    ]);
  });

  test('sends the image from offset 16 in 25 chunks, and reports each', async () => {
    const [peer, progress] = [await target(), []];
    await socketFor({ generation: 'A' }).upload(peer.address, VENT_IMAGE, {
      ...PATIENT,
      onProgress: (step) => progress.push(step),
    });
    const data = peer.heard.filter((request) => request[9] === 10).map((request) => request.subarray(12, -2));
    expect(Buffer.concat(data)).toEqual(VENT_IMAGE.subarray(16));
    expect(progress).toEqual(Array.from({ length: 26 }, (_, done) => ({ done, total: 25 })));
  });

  test('a late acknowledgement does not count for the next chunk', async () => {
    let late;
    const peer = await target((index, reply) => {
      if (index === 3) late = reply;
      if (index !== 4 || !late) return false;
      // Chunk 4 is lost, while a second answer to chunk 3 arrives.
      late(framed('0100 0000000b 01 01'));
      late = undefined;
      return true;
    });
    await socketFor({ generation: 'A' }).upload(peer.address, VENT_IMAGE, { timeout: 50, retries: 200 });
    expect(chunksIn(peer.heard).filter((index) => index === 4).length).toBeGreaterThan(1);
  });

  test('gives up after four refusals, and does not start half a program', async () => {
    const peer = await target((index, reply) => index === 2 && !reply(framed('0100 0000000b 01 00')));
    await expect(
      socketFor({ generation: 'A' }).upload(peer.address, VENT_IMAGE, PATIENT),
    ).rejects.toMatchObject({
      code: 'UPLOAD_FAILED',
      message: expect.stringMatching(/refused chunk 2; its program is stopped/),
    });
    expect(chunksIn(peer.heard)).toEqual([0, 1, 2, 2, 2, 2]);
    expect(peer.heard).not.toContainEqual(framed('0400 00000009 02 01'));
  });

  test('generation B takes a name, but no program', async () => {
    const [device, socket] = [await deviceFor({ generation: 'B' }), socketFor()];
    await expect(socket.upload(device.address, VENT_IMAGE)).rejects.toMatchObject({
      code: 'WRONG_GENERATION',
    });
    expect([device.name, device.state]).toEqual(['simulated', 0]);
    await socket.upload(device.address, VENT_IMAGE.subarray(0, 80));
    expect(device.name).toBe('fan');
  });
});

describe('liveness', () => {
  const setUp = async (options = {}) => {
    const [peer, socket] = [await rawPeer(), socketFor({ generation: 'A' })];
    // Only sends are counted, so that the fake clock need not wait for the network.
    const send = vi.spyOn(socket, 'send').mockResolvedValue();
    vi.useFakeTimers();
    return { socket, send, reporter: new LivenessReporter(socket, { to: peer.address, ...options }) };
  };

  test('a report is a Bool on EID 31', async () => {
    const peer = await rawPeer();
    await new LivenessReporter(socketFor({ generation: 'A' }), { to: peer.address }).reportAlive();
    await new LivenessReporter(socketFor({ generation: 'B' }), { to: peer.address }).reportAlive(false);
    await until(() => peer.heard.length === 2);
    expect(peer.heard).toEqual([wire('48583043 0100 0000001f 01 01 5559'), framed('0100 0000001f 00 00')]);
    expect(codeOf(() => new LivenessReporter(socketFor()))).toBe('GENERATION_UNKNOWN');
  });

  test('reports hourly from one hour on, goes on after a failure, and stops', async () => {
    const { socket, send, reporter } = await setUp();
    const errors = [];
    socket.onError((error) => errors.push(error));
    send.mockRejectedValueOnce(new Error('down'));
    reporter.start();
    reporter.start();
    await vi.advanceTimersByTimeAsync(3_599_999);
    expect(send).toHaveBeenCalledTimes(0);
    await vi.advanceTimersByTimeAsync(1 + 3_600_000);
    expect([send.mock.calls.length, errors.length]).toEqual([2, 1]);
    reporter.interval = 10;
    await vi.advanceTimersByTimeAsync(30);
    expect(send).toHaveBeenCalledTimes(5);
    reporter.stop();
    expect(vi.getTimerCount()).toBe(0);
    reporter.start();
    await socket.close();
    expect(vi.getTimerCount()).toBe(0);
  });

  test('establishPaths(2) reports three times, a second apart', async () => {
    const { send, reporter } = await setUp();
    const done = reporter.establishPaths(2);
    await vi.advanceTimersByTimeAsync(1999);
    expect(send).toHaveBeenCalledTimes(2);
    await vi.advanceTimersByTimeAsync(1);
    await done;
    expect(send).toHaveBeenCalledTimes(3);
  });
});
