import { describe, expect, test } from 'vitest';
import { bytes } from '../support/bytes';
import { network, outcome, pass, until } from './fake-network';
import { first, LOST, range, useRig } from './rig';
import { ACK, CONNECT, DISCONNECT, frame, indication, REQUEST, STATE, typeOf } from './scripted-gateway';

const { connected } = useRig();
const request = (sequence, cemi, channel = 1) => frame(REQUEST, 4, channel, sequence, 0, cemi);
const sequences = (type) => network.of(type).map((sent) => sent.bytes[8]);

describe('acknowledgements and counters', () => {
  test('a request is acknowledged before user code runs, while our own ACK is awaited', async () => {
    const { connection, write } = await connected();
    for (const n of range(5)) network.inject(request(n, indication(n)));
    network.up = first(REQUEST, LOST);
    void write(1);
    let lastSent;
    connection.on('event', () => (lastSent = network.sent.at(-1).bytes));
    network.inject(request(5, indication(5)));
    expect(lastSent).toEqual(bytes('06 10 04 21 00 0a 04 01 05 00'));
  });

  test('ACKs and heartbeats pass a paced queue without releasing it', async () => {
    const { gateway, write, heard, onBus } = await connected({ minimumDelay: 50_000 });
    for (const n of range(3)) void write(n);
    await pass(100);
    gateway.tell(indication(7));
    await pass(61_000);
    expect([heard, onBus(), network.of(STATE).length]).toEqual([[7], [0, 1], 2]);
  });

  test('the expected number is delivered, the one below only acknowledged, any other neither', async () => {
    const { connection, heard } = await connected();
    for (const sequence of [255, 0, 0, 2, 1, 0]) network.inject(request(sequence, indication(sequence)));
    expect(heard).toEqual([0, 1]);
    expect(sequences(ACK)).toEqual([0, 0, 1]);
    expect(connection.stats.droppedBy).toEqual({ duplicate: 1, outOfSequence: 3 });
  });

  test('both counters wrap', async () => {
    const { gateway, write, heard, onBus } = await connected();
    for (const n of range(600)) gateway.tell(indication(n));
    expect(new Set(await outcome(Promise.all(range(600).map((n) => write(n)))))).toEqual(
      new Set(['confirmed']),
    );
    expect([onBus(), heard]).toEqual([range(600), range(600)]);
  });

  test.each([
    ['ahead', [9]],
    ['back', [0, 1, 2]],
  ])('a counter that jumps %s for good brings a new tunnel within seconds', async (_, jumped) => {
    const { connection } = await connected();
    for (const sequence of [...range(6), ...jumped]) network.inject(request(sequence, indication(0)));
    await pass(3000);
    expect(connection.stats.reconnects).toBe(1);
    expect(network.of(DISCONNECT)).toHaveLength(1);
  });

  test('one straggler, or a gap that closes, keeps the tunnel', async () => {
    const { connection } = await connected();
    for (const sequence of [1, 0, 1, 2, 0]) network.inject(request(sequence, indication(0)));
    await pass(10_000);
    expect(connection.stats.reconnects).toBe(0);
  });

  test.each([
    ['request', () => (network.up = first(REQUEST, LOST))],
    ['ACK', () => (network.down = first(ACK, LOST))],
  ])('a lost %s is repeated after a second with the same number', async (_, lose) => {
    const { connection, write, onBus } = await connected();
    lose();
    expect(await outcome(Promise.all([write(1), write(2)]))).toEqual(['confirmed', 'confirmed']);
    const [original, repeat] = network.of(REQUEST);
    expect(repeat.at - original.at).toBeCloseTo(1000, -1);
    expect([sequences(REQUEST), onBus(), connection.stats.repeated]).toEqual([[0, 0, 1], [1, 2], 1]);
  });

  test('two lost requests end the tunnel; the next starts both counters at 0 and carries the write', async () => {
    const { connection, gateway, write, heard, onBus } = await connected();
    const failed = [];
    connection.on('tunnelreqfailed', ({ cemi }) => failed.push(cemi.dest_addr));
    await outcome(write(1));
    network.up = first(REQUEST, LOST, LOST);
    expect(await outcome(write(2))).toBe('confirmed');
    gateway.tell(indication(3));
    await pass(10);
    expect([sequences(REQUEST), onBus(), heard, failed]).toEqual([[0, 1, 1, 0], [1, 2], [3], ['1/2/3']]);
    expect(gateway.tunnels.size).toBe(1);
  });

  test('a write that was confirmed but never acknowledged is not sent again', async () => {
    const { write, onBus } = await connected();
    network.down = first(ACK, LOST, LOST);
    expect(await outcome(Promise.all([write(1), write(2)]))).toEqual(['confirmed', 'confirmed']);
    expect(onBus()).toEqual([1, 2]);
  });

  test('with resend off, an unacknowledged write is reported instead', async () => {
    const { write, onBus } = await connected();
    network.up = first(REQUEST, LOST, LOST);
    const [step, next] = [write(1, { resend: false }), write(2)];
    expect([await outcome(step), await outcome(next), onBus()]).toEqual([
      'DELIVERY_UNKNOWN',
      'confirmed',
      [2],
    ]);
  });

  test('a doubled, late or foreign ACK does not complete the next request', async () => {
    const { write, onBus } = await connected();
    network.down = first(ACK, [1, 20, 500]);
    network.up = first(REQUEST, [1], LOST);
    const writes = Promise.all([write(1), write(2), write(3)]);
    await pass(50);
    network.inject(frame(ACK, 4, 9, 1, 0));
    await outcome(writes);
    expect([sequences(REQUEST), onBus()]).toEqual([
      [0, 1, 1, 2],
      [1, 2, 3],
    ]);
  });

  test('datagrams of another channel or host are dropped', async () => {
    const { connection, heard } = await connected();
    const stranger = { address: '10.0.0.66', port: 3671 };
    network.inject(request(0, indication(1), 2));
    network.inject(request(0, indication(2)), stranger);
    network.inject(frame(DISCONNECT, 1, 0, bytes('08 01 00 00 00 00 00 00')), stranger);
    expect([heard, connection.state, network.of(ACK)]).toEqual([[], 'idle', []]);
    expect(connection.stats.droppedBy).toEqual({ foreignChannel: 1, foreignHost: 2 });
  });

  test('an ACK with an error is repeated once, and then fails that write alone', async () => {
    const { gateway, write, onBus } = await connected();
    const statuses = [0x29, 0, 0x29, 0x29];
    gateway.ackStatus = () => statuses.shift() ?? 0;
    const results = [];
    for (const promise of [write(1), write(2), write(3)]) results.push(await outcome(promise));
    expect([results, onBus()]).toEqual([
      ['confirmed', 'REJECTED', 'confirmed'],
      [1, 3],
    ]);
  });

  test('a telegram that kills every tunnel does not block the queue', async () => {
    const { write, onBus } = await connected();
    network.up = (sent) => (typeOf(sent) === REQUEST && sent.at(-1) === 13 ? LOST : [1]);
    const [poison, next] = [write(13), write(14)];
    expect([await outcome(poison), await outcome(next), onBus()]).toEqual([
      'DELIVERY_UNKNOWN',
      'confirmed',
      [14],
    ]);
  });

  test('what cannot be understood is acknowledged, counted and skipped', async () => {
    const { connection, heard } = await connected();
    const cemis = [
      '29 00 bc e0 11 01 0a 03 01 03 f1',
      '29 00 bc e0 11 01 0a 03 05 00 80',
      '2b 00 01',
      '29 00 b0 60 11 01 11 7f 00 80',
      '',
      '29 04 04 02 12 34 bc e0 11 01 0a 03 01 00 81',
    ];
    cemis.forEach((cemi, sequence) => network.inject(request(sequence, bytes(cemi))));
    network.inject(bytes('06 10 07 77 00 06'));
    network.inject(bytes('ff'));
    expect([heard, sequences(ACK), connection.state]).toEqual([[1], range(6), 'idle']);
    expect(connection.stats.droppedBy).toEqual({ noKey: 1, malformed: 3, unsupported: 3 });
  });
});

describe('confirmations', () => {
  test('a negative one is acknowledged and fails that write, and the tunnel stays', async () => {
    const { connection, gateway } = await connected({}, (script) => (script.confirm = () => 'never'));
    const write = connection.write('1/2/3', true);
    await pass(10);
    gateway.tell(bytes('2e 00 bd e0 11 02 0a 03 01 00 81'));
    expect(await outcome(write)).toBe('NOT_CONFIRMED');
    expect([sequences(ACK), connection.state, connection.stats.failed]).toEqual([[0], 'idle', 1]);
  });

  test('one with another source and hop count matches, and is no second telegram', async () => {
    const { connection, write, heard } = await connected();
    const confirmed = [];
    connection.on('confirmed', ({ cemi }) => confirmed.push([cemi.src_addr, cemi.dest_addr, cemi.apdu.apci]));
    expect(await outcome(write(1))).toBe('confirmed');
    expect([heard, confirmed]).toEqual([[], [['1.1.127', '1/2/3', 'GroupValue_Write']]]);
  });

  test('a slow bus behind a buffer of one loses nothing, and a fast one is not held up', async () => {
    const { gateway, write, onBus } = await connected({}, (script) =>
      Object.assign(script, { busTime: 300, buffer: 1 }),
    );
    await outcome(Promise.all(range(50).map((n) => write(n))));
    expect(onBus()).toEqual(range(50));
    gateway.busTime = 0;
    const start = performance.now();
    await outcome(Promise.all(range(50).map((n) => write(n))));
    expect(performance.now() - start).toBeLessThanOrEqual(50 * 3);
  });

  test.each(['udp', 'tcp'])(
    'over %s, a gateway that never confirms costs one wait, until it does',
    async (protocol) => {
      const { gateway, write, onBus } = await connected(
        { protocol },
        (script) => (script.confirm = () => 'never'),
      );
      const start = performance.now();
      expect(await outcome(Promise.all(range(20).map((n) => write(n))))).toEqual(
        Array(20).fill('acknowledged'),
      );
      expect(performance.now() - start).toBeGreaterThanOrEqual(3000 + 19 * 40);
      expect(performance.now() - start).toBeLessThan(4000);

      Object.assign(gateway, { confirm: () => 'yes', busTime: 300, buffer: 2 });
      const results = await outcome(Promise.allSettled(range(10).map((n) => write(20 + n))));
      expect(results.at(-1).value).toBe('confirmed');
      expect(onBus().slice(0, 22)).toEqual(range(22));
    },
  );

  test('a late confirmation does not pass for that of an equal write', async () => {
    const { gateway, write } = await connected({}, (script) => (script.busTime = 3020));
    const answers = ['yes', 'no'];
    gateway.confirm = () => answers.shift();
    const [one, two] = [write(1), write(1)];
    await pass(10);
    gateway.busTime = 100;
    expect([await outcome(one), await outcome(two)]).toEqual(['acknowledged', 'NOT_CONFIRMED']);
  });

  test('equal writes catch up after a confirmation that never came', async () => {
    const { gateway, write } = await connected();
    const answers = ['never'];
    gateway.confirm = () => answers.shift() ?? 'yes';
    expect((await outcome(Promise.all(range(5).map(() => write(1))))).slice(2)).toEqual(
      Array(3).fill('confirmed'),
    );
  });

  test.each([
    [2000, 'no', 'NOT_CONFIRMED'],
    [60_000, 'yes', 'confirmed'],
  ])(
    '%i ms after a confirmation that never came, an equal write that gets %s is %s',
    async (pause, answer, result) => {
      const { gateway, write } = await connected();
      const answers = ['never', answer];
      gateway.confirm = () => answers.shift();
      await outcome(write(1));
      await pass(pause);
      expect(await outcome(write(1))).toBe(result);
    },
  );

  test('a read that the gateway acknowledged and forgot is sent again', async () => {
    const { connection, gateway } = await connected({}, (script) => (script.busTime = 100));
    const read = connection.read('1/2/3');
    await until(() => gateway.taken.length === 1);
    await pass(5);
    gateway.hangUp();
    await until(() => gateway.taken.length === 2);
    gateway.tell(bytes('29 00 bc e0 11 01 0a 03 01 00 41'));
    expect(await outcome(read)).toEqual(Buffer.of(1));
  });

  test('a late negative one is reported', async () => {
    const { write, errors } = await connected({}, (script) =>
      Object.assign(script, { busTime: 4000, confirm: () => 'no' }),
    );
    expect(await outcome(write(1))).toBe('acknowledged');
    await pass(2000);
    expect(errors).toEqual([{ code: 'NOT_CONFIRMED', text: expect.stringContaining('1/2/3') }]);
  });

  test('a write that a rebooting gateway acknowledged and forgot is not called delivered', async () => {
    const { gateway, write, onBus } = await connected({}, (script) => (script.busTime = 100));
    const [forgotten, next] = [write(1), write(2)];
    await until(() => gateway.taken.length === 1);
    gateway.reboot();
    expect([await outcome(forgotten), await outcome(next), onBus()]).toEqual([
      'DELIVERY_UNKNOWN',
      'confirmed',
      [2],
    ]);
  });
});

describe('over TCP', () => {
  test('there are no ACKs, there is a heartbeat, and the tunnel address is asked for', async () => {
    const { gateway, write, heard } = await connected({ protocol: 'tcp', tunnelAddress: '1.1.127' });
    gateway.tell(indication(5));
    expect(await outcome(write(1))).toBe('confirmed');
    await pass(61_000);
    expect(network.of(CONNECT)[0].bytes).toEqual(
      bytes('06 10 02 05 00 1c  08 02 00 00 00 00 00 00  08 02 00 00 00 00 00 00  06 04 02 00 11 7f'),
    );
    expect([heard, network.of(ACK).length, network.of(STATE).length]).toEqual([[5], 0, 2]);
  });

  test('a write into a dead stream goes out on the next', async () => {
    const { gateway, write, onBus } = await connected({ protocol: 'tcp' });
    gateway.reboot();
    expect([await outcome(write(1)), onBus()]).toEqual(['confirmed', [1]]);
  });
});
