import { describe, expect, test, vi } from 'vitest';
import { bytes } from '../support/bytes';
import { CLIENT, GATEWAY, network, outcome, pass, until } from './fake-network';
import { first, LOST, range, useRig } from './rig';
import {
  CONNECT,
  CONNECTED,
  DISCONNECT,
  DISCONNECTED,
  frame,
  indication,
  REQUEST,
  STATE,
  STATE_ANSWER,
  typeOf,
} from './scripted-gateway';

const { start, connected } = useRig();
const gaps = (sent) => sent.slice(1).map(({ at }, index) => at - sent[index].at);
const announcesZero = (request) => request.readUInt32BE(8) === 0;

describe('losing and regaining the tunnel', () => {
  test('a hang-up is answered, reported and followed by a new tunnel at once', async () => {
    const { connection, gateway } = await connected();
    const events = [];
    for (const name of ['connected', 'disconnected', 'error'])
      connection.on(name, (reason) => events.push(reason?.code ?? name));
    gateway.hangUp();
    await pass(5);
    expect(network.of(DISCONNECTED)[0].bytes).toEqual(bytes('06 10 02 0a 00 08 01 00'));
    expect([events, connection.channel_id]).toEqual([['LINK_LOST', 'connected'], 2]);
  });

  test('the heartbeat comes every minute, and is repeated three times ten seconds apart', async () => {
    const { connection, errors } = await connected();
    await pass(10);
    network.down = first(STATE_ANSWER, [9000], LOST, LOST, LOST, LOST);
    await until(() => connection.stats.reconnects === 1);
    // The first and the last ask a new tunnel for the state of its bus.
    expect(gaps(network.of(STATE)).map((gap) => Math.round(gap / 1000))).toEqual([60, 69, 10, 10, 10, 10]);
    expect(errors).toEqual([{ text: 'timed out waiting for CONNECTIONSTATE_RESPONSE', code: 'LINK_LOST' }]);
    expect(network.of(DISCONNECT)).toHaveLength(1);
  });

  test.each([
    ['E_CONNECTION_ID', 1, (gateway) => gateway.reboot()],
    ['E_DATA_CONNECTION', 4, (gateway) => (gateway.stateStatus = 0x26)],
  ])('a heartbeat answered with %s brings a new tunnel', async (text, requests, fault) => {
    const { connection, gateway, errors } = await connected();
    await pass(10);
    network.sent = [];
    fault(gateway);
    await until(() => connection.stats.reconnects === 1, 65_000);
    const asked = network.of(STATE).filter((sent) => sent.bytes[6] === 1);
    expect([errors, asked.length]).toEqual([[{ text, code: 'LINK_LOST' }], requests]);
    expect(connection.stats.reconnects).toBe(1);
  });

  test('a refusal of eight bytes says "no free tunnel", and is retried with back-off and jitter', async () => {
    const { connection, gateway, errors } = start({}, (script) => (script.refuse = () => 0x24));
    await pass(200_000);
    expect(errors[0]).toEqual({ code: 'NO_FREE_TUNNEL', text: expect.stringContaining('no free tunnel') });
    const waits = gaps(network.of(CONNECT));
    waits.forEach((wait, index) => {
      const longest = Math.min(30_000, 1000 * 2 ** index);
      expect(wait).toBeGreaterThanOrEqual(longest * 0.75);
      expect(wait).toBeLessThanOrEqual(longest + 5);
    });
    expect(new Set(waits.slice(5)).size).toBeGreaterThan(1);
    gateway.refuse = () => 0;
    await until(() => connection.state === 'idle', 31_000);
  });

  test('two days of outage keep sockets, timers and the log bounded', async () => {
    const { connection, gateway, log } = await connected();
    gateway.alive = false;
    for (let hour = 0; hour < 48; hour++) {
      await pass(3_600_000);
      network.sent = [];
      expect(network.sockets.size).toBeLessThanOrEqual(1);
      expect(vi.getTimerCount()).toBeLessThanOrEqual(3);
    }
    expect(log).toHaveLength(2);
    gateway.alive = true;
    await until(() => connection.state === 'idle', 36_000);
  });

  test('a gateway that hangs up at once is not hammered', async () => {
    const { connection, gateway } = start();
    connection.on('connected', () => gateway.hangUp());
    await pass(60_000);
    expect(network.of(CONNECT).length).toBeLessThan(12);
  });

  test('nor is one that hangs up after each telegram', async () => {
    const { connection, gateway, write } = start();
    connection.on('connected', () => write(1));
    connection.on('confirmed', () => gateway.hangUp());
    await pass(60_000);
    expect(network.of(CONNECT).length).toBeLessThan(35);
  });

  test('a lost connect request costs a second, and a tunnel granted twice is given back', async () => {
    network.down = first(CONNECTED, [1500]);
    const { connection, gateway } = await connected();
    await pass(1000);
    expect([...gateway.tunnels.keys()]).toEqual([connection.channel_id]);
    expect(network.of(CONNECT)).toHaveLength(2);
  });

  test('writes during an outage wait and keep their order', async () => {
    const { connection, gateway, write, onBus } = await connected();
    gateway.hangUp();
    gateway.alive = false;
    await pass(600_000);
    const writes = Promise.all(range(20).map((n) => write(n)));
    await pass(21_000);
    expect(connection.stats.queued).toBe(20);
    gateway.alive = true;
    await outcome(writes);
    expect(onBus()).toEqual(range(20));
  });
});

describe('limits', () => {
  test('a write expires after 30 s without a link, with the reason, and is never sent', async () => {
    const { connection, gateway, write, onBus, log } = start({}, (script) => (script.refuse = () => 0x24));
    const early = write(1);
    await pass(20_000);
    const late = write(2);
    expect([await outcome(early), performance.now()]).toEqual(['EXPIRED', expect.closeTo(30_000, -1)]);
    gateway.refuse = () => 0;
    expect([await outcome(late), onBus(), connection.stats.failed]).toEqual(['confirmed', [2], 1]);
    expect(log).toContainEqual(expect.stringMatching(/^warn: the write to 1\/2\/3 failed: .*no free tunnel/));
  });

  test('writes expire as well beside a gateway that grants tunnels and carries nothing', async () => {
    const { write } = await connected();
    network.up = (sent) => (typeOf(sent) === REQUEST ? LOST : [1]);
    const writes = Promise.allSettled(range(50).map((n) => write(n)));
    await pass(29_500);
    const late = write(99);
    expect((await outcome(writes)).at(-1).reason.code).toBe('EXPIRED');
    expect(performance.now()).toBeLessThan(32_500);
    network.up = () => [1];
    expect(await outcome(late)).toBe('confirmed');
  });

  test('with no waiting allowed, a write from the connected handler still goes out', async () => {
    const { connection, write, onBus } = start({ maxOfflineWait: 0 });
    connection.on('connected', () => write(1));
    await pass(50);
    expect(onBus()).toEqual([1]);
  });

  test.each([500, 3000])(
    'a write that is aborted after %i ms of silence is not sent later',
    async (silence) => {
      const { gateway, write, onBus } = await connected();
      const stop = new AbortController();
      gateway.alive = false;
      const aborted = write(1, { signal: stop.signal });
      await pass(silence);
      stop.abort();
      expect(await outcome(aborted)).toBe('DELIVERY_UNKNOWN');
      gateway.alive = true;
      await outcome(write(2));
      expect(onBus()).toEqual([2]);
    },
  );

  test('a long queue on a working link does not expire', async () => {
    const { gateway, write, onBus } = await connected({}, (script) => (script.busTime = 1000));
    const writes = Promise.all(range(100).map((n) => write(n)));
    await until(() => gateway.bus.length === 60);
    gateway.hangUp();
    await outcome(writes);
    expect(onBus()).toEqual(range(100));
  });

  test('65,536 telegrams may wait, the next is refused, and the log stays short', async () => {
    const { connection, write, log } = start({ manualConnect: true });
    for (let n = 0; n < 65_536; n++) void write(n);
    expect([await outcome(write(0)), connection.stats.queued]).toEqual(['QUEUE_FULL', 65_536]);
    await outcome(connection.close());
    expect(connection.stats).toMatchObject({ failed: 65_537, queued: 0 });
    expect(log.length).toBeLessThan(60);
    expect(log.at(-1)).toBe('warn: 65487 warnings were left out');
  });

  test('both limits can be set, and a write takes the place of a start-up read', async () => {
    const { connection, write } = start({ manualConnect: true, maxQueued: 2, maxOfflineWait: 500 });
    const calls = [write(1), connection.read('1/1/1', { background: true }), write(2), write(3)];
    const results = [];
    for (const call of calls) results.push(await outcome(call));
    expect([results, performance.now()]).toEqual([['EXPIRED', 'QUEUE_FULL', 'EXPIRED', 'QUEUE_FULL'], 500]);
  });

  test('minimumDelay spaces the requests', async () => {
    const { write } = await connected({ minimumDelay: 25 });
    await outcome(Promise.all(range(4).map((n) => write(n))));
    expect(gaps(network.of(REQUEST))).toEqual([25, 25, 25]);
  });
});

describe('closing', () => {
  test('sends what waits, then the disconnect, and nothing after', async () => {
    const { connection, gateway, write, onBus } = await connected();
    const writes = range(20).map((n) => write(n));
    await outcome(Promise.all([connection.close(), connection.Disconnect(), ...writes]));
    expect(await outcome(write(99))).toBe('CLOSED');
    await pass(120_000);
    expect([onBus(), gateway.tunnels.size, typeOf(network.sent.at(-1).bytes)]).toEqual([
      range(20),
      0,
      DISCONNECT,
    ]);
  });

  test('is bounded, and reports each write that it leaves behind', async () => {
    const { connection, write, onBus } = await connected({}, (script) => (script.busTime = 990));
    const writes = Promise.allSettled(range(30).map((n) => write(n)));
    await outcome(connection.close());
    expect(performance.now()).toBeLessThan(10_100);
    const results = (await writes).map((result) => result.value ?? result.reason.code);
    expect(results).toEqual([
      ...Array(10).fill('confirmed'),
      'DELIVERY_UNKNOWN',
      ...Array(19).fill('CLOSED'),
    ]);
    expect(onBus()).toEqual(range(10));
  });

  test('while connecting, delivers a write that was made before', async () => {
    const { connection, write, onBus } = start();
    void write(1);
    await outcome(connection.close());
    expect(onBus()).toEqual([1]);
  });

  test('while connecting, frees the tunnel that is being granted', async () => {
    network.down = first(CONNECTED, [200]);
    const { connection, gateway } = start();
    await until(() => gateway.tunnels.size === 1);
    await outcome(connection.close());
    await pass(120_000);
    expect([gateway.tunnels.size, network.of(CONNECT).length]).toEqual([0, 1]);
  });

  test('repeats a lost disconnect request, and ends without an answer', async () => {
    const { connection, gateway } = await connected();
    gateway.alive = false;
    await outcome(connection.close());
    expect([network.of(DISCONNECT).length, connection.state]).toEqual([2, 'uninitialized']);
  });

  test('Connect straight after Disconnect gives a new tunnel for the writes that follow', async () => {
    const { connection, gateway, write, onBus } = await connected();
    void write(1);
    void connection.Disconnect();
    connection.Connect();
    expect([await outcome(write(2)), onBus(), gateway.tunnels.size]).toEqual(['confirmed', [1, 2], 1]);
  });

  test('each round of Connect, write and close delivers its write', async () => {
    const { connection, write, onBus } = start({ manualConnect: true });
    for (const n of range(3)) {
      connection.Connect();
      void write(n);
      await outcome(connection.close());
    }
    expect(onBus()).toEqual(range(3));
  });

  test.each(['connected', 'disconnected', 'transition', 'confirmed'])(
    'from a listener of %s is safe',
    async (name) => {
      const { connection, gateway, write } = start();
      let closed;
      await pass(0);
      connection.on(name, () => (closed ??= connection.close()));
      void write(1);
      await pass(50);
      gateway.hangUp();
      await until(() => closed);
      await outcome(closed);
      await pass(60_000);
      expect([connection.state, gateway.tunnels.size]).toEqual(['uninitialized', 0]);
    },
  );
});

describe('NAT and endpoints', () => {
  test('the all-zero endpoint is announced, and zeros in the answer mean its origin', async () => {
    const { write } = await connected(
      {},
      (script) => (script.dataEndpoint = bytes('08 01 00 00 00 00 00 00')),
    );
    await outcome(write(1));
    expect(network.of(CONNECT)[0].bytes).toEqual(
      bytes('06 10 02 05 00 1a  08 01 00 00 00 00 00 00  08 01 00 00 00 00 00 00  04 04 02 00'),
    );
    expect(network.of(REQUEST)[0].to).toEqual(GATEWAY);
  });

  test.each([0x01, 'ignore'])(
    'a gateway that meets zeros with %s gets the real endpoint from then on',
    async (answer) => {
      const { connection, gateway, errors } = await connected({}, (script) => {
        script.refuse = (request) => (announcesZero(request) ? answer : 0);
      });
      expect(errors).toEqual([]);
      await pass(61_000);
      network.sent = [];
      gateway.hangUp();
      await until(() => connection.stats.reconnects === 1);
      const [request, ...others] = network.of(CONNECT).map((sent) => sent.bytes);
      expect([request.subarray(8, 12).join('.'), others]).toEqual([CLIENT, []]);
      expect(request.readUInt16BE(12)).toBe([...network.sockets.keys()][0]);
    },
  );

  test.each([true, false])('nat: %s allows one form only', async (nat) => {
    start({ nat }, (script) => (script.refuse = () => 0x01));
    await pass(20_000);
    expect(new Set(network.of(CONNECT).map((sent) => announcesZero(sent.bytes)))).toEqual(new Set([nat]));
  });

  test('behind NAT an outage never brings the real endpoint, which would waste a tunnel', async () => {
    const { gateway } = await connected();
    gateway.hangUp();
    gateway.alive = false;
    await pass(120_000);
    expect(network.of(CONNECT).filter((sent) => !announcesZero(sent.bytes))).toEqual([]);
  });

  test('control frames go to the control port, whichever port the answer came from', async () => {
    const { connection } = start({}, (script) => (script.alive = false));
    await until(() => network.sent.length === 1);
    network.inject(frame(CONNECTED, 1, 0, Buffer.of(8, 1, 0, 0, 0, 0, 0, 0, 4, 4, 0x11, 1)), {
      ...GATEWAY,
      port: 50_000,
    });
    await pass(61_000);
    await outcome(connection.close());
    expect([network.of(STATE)[0].to, network.of(DISCONNECT)[0].to]).toEqual([GATEWAY, GATEWAY]);
  });

  test('a client that only listens acknowledges through a forwarded port', async () => {
    network.up = (_sent, to) => (to.port === GATEWAY.port ? [1] : LOST);
    const { connection, gateway, heard } = await connected(
      {},
      (script) => (script.dataEndpoint = bytes('08 01 00 00 00 00 c0 00')),
    );
    for (const n of range(3)) gateway.tell(indication(n));
    await pass(5000);
    expect([heard, connection.stats.reconnects]).toEqual([range(3), 0]);
  });

  test('a data port of its own is followed', async () => {
    const { write } = await connected(
      {},
      (script) => (script.dataEndpoint = bytes('08 01 0a 00 00 01 c0 00')),
    );
    await outcome(write(1));
    await pass(61_000);
    expect([network.of(REQUEST)[0].to.port, network.of(STATE)[0].to.port]).toEqual([0xc000, 3671]);
  });

  test.each([
    ['address', '08 01 ac 11 00 02 0e 57'],
    ['port', '08 01 0a 00 00 01 c0 00'],
  ])(
    'a gateway behind port forwarding that announces its inner %s is still reached',
    async (_, announced) => {
      network.up = (_sent, to) => (to.address === GATEWAY.address && to.port === GATEWAY.port ? [1] : LOST);
      const { connection, write } = await connected({}, (script) => (script.dataEndpoint = bytes(announced)));
      expect(await outcome(Promise.all([write(1), write(2), write(3)]))).toEqual(Array(3).fill('confirmed'));
      expect(connection.stats.reconnects).toBe(0);
      expect(connection.stats.repeated).toBeLessThanOrEqual(1);
    },
  );

  test.each([
    [{}, 'bc e0 11 7f', '1.1.127'],
    [{ physAddr: '1.2.3' }, 'bc e0 12 03', '1.2.3'],
    [{ suppress_ack_ldatareq: false }, 'be e0 11 7f', '1.1.127'],
    [{ suppress_ack_ldatareq: true }, 'bc e0 11 7f', '1.1.127'],
  ])('with %j the frame starts %s, and a lost request is still repeated', async (options, head, address) => {
    const { connection, gateway } = await connected(options);
    network.up = first(REQUEST, LOST);
    await outcome(connection.write('1/2/3', 1));
    expect(gateway.bus.map(({ cemi }) => cemi)).toEqual([bytes(`11 00 ${head} 0a 03 01 00 81`)]);
    expect(connection.individualAddress).toBe(address);
  });
});
