import { expect, test, vi } from 'vitest';
import { bytes } from '../support/bytes';
import { network, outcome, pass, until } from './fake-network';
import { range, useRig } from './rig';
import { frame, indication } from './scripted-gateway';

const rig = useRig();
const routing = (options = {}) =>
  rig.connected({ ipAddr: undefined, ...options }, (gateway) => (gateway.alive = false));
const BUSY = bytes('06 10 05 32 00 0c 06 00 00 64 00 00');
const times = () => network.of(0x530).map(({ at }) => at);

test('frames are indications from 15.15.15, 20 ms apart, and only "sent"', async () => {
  const { connection } = await routing();
  expect(await outcome(Promise.all(range(3).map(() => connection.write('1/2/3', true))))).toEqual(
    Array(3).fill('sent'),
  );
  expect(network.sent[0]).toMatchObject({
    bytes: bytes('06 10 05 30 00 11 29 00 bc e0 ff 0f 0a 03 01 00 81'),
    to: { address: '224.0.23.12', port: 3671 },
  });
  const [a, b, c] = times();
  expect(Math.min(b - a, c - b)).toBeGreaterThanOrEqual(20);
  expect(c - a).toBeLessThan(44);
});

test.each([
  [1, 0, 100],
  [1, 0.99, 150],
  [3, 0.99, 249],
])(
  'after %i busy reports and a draw of %f, sending pauses %i ms and keeps the queue',
  async (reports, draw, pause) => {
    const { write } = await routing();
    const random = vi.spyOn(Math, 'random').mockReturnValue(draw);
    for (let n = 0; n < reports; n++) {
      await pass(30);
      network.inject(BUSY);
    }
    random.mockRestore();
    const start = performance.now();
    await outcome(Promise.all(range(5).map((n) => write(n))));
    expect(times()[0] - start).toBeCloseTo(pause, -0.5);
    expect(network.sent.map((sent) => sent.bytes.at(-1))).toEqual(range(5));
  },
);

test('old busy reports are forgotten', async () => {
  const { write } = await routing();
  for (let n = 0; n < 20; n++) {
    network.inject(BUSY);
    await pass(20);
  }
  await pass(10_000);
  network.inject(BUSY);
  const start = performance.now();
  await outcome(write(1));
  expect(performance.now() - start).toBeLessThanOrEqual(152);
});

test('a lost-message report is passed on, and receiving goes on', async () => {
  const { connection, heard } = await routing();
  const reports = [];
  connection.on('lostMessages', (report) => reports.push(report));
  network.inject(bytes('06 10 05 31 00 0a 04 00 00 05'));
  network.inject(frame(0x530, indication(7)));
  expect([reports, connection.stats.lostByRouters, heard]).toEqual([
    [{ router: '10.0.0.1', count: 5 }],
    5,
    [7],
  ]);
  network.inject(bytes('06 10 05 31 00 0a 04 00 00 07'));
  expect([reports[1].count, connection.stats.lostByRouters]).toEqual([2, 7]);
});

test('a total that comes twice or late counts once, also on a new link; a restart or a wrap counts', async () => {
  const { connection, write } = await routing();
  const counts = [];
  connection.on('lostMessages', ({ count }) => counts.push(count));
  const report = (...totals) => totals.forEach((n) => network.inject(frame(0x531, 4, 0, n >> 8, n & 0xff)));
  report(5, 5, 7, 5, 7);
  network.sendError = new Error('ENETUNREACH');
  void write(1);
  await pass(100);
  network.sendError = undefined;
  await pass(10_000);
  report(7, 0xfffe, 1);
  expect([counts, connection.stats.reconnects > 0]).toEqual([[5, 2, 0xfffe - 7, 3], true]);
  await pass(3000);
  report(0, 4);
  expect(counts.slice(4)).toEqual([4]);
});

test.each([
  [{}, [true]],
  [{ localEcho: false }, []],
])('with %j the echoes are %j', async (options, expected) => {
  const { connection, write } = await routing(options);
  const local = [];
  connection.on('telegram', (telegram) => local.push(telegram.local));
  await outcome(write(1));
  expect([local, connection.stats.received]).toEqual([expected, 0]);
});

test('a write that the system refuses waits for the network to return', async () => {
  const { write, errors } = await routing();
  network.sendError = new Error('ENETUNREACH');
  const writes = Promise.all([write(1, { resend: false }), write(2)]);
  await pass(10_000);
  network.sendError = undefined;
  expect(await outcome(writes)).toEqual(['sent', 'sent']);
  expect(network.sent.map((sent) => sent.bytes.at(-1))).toEqual([1, 2]);
  expect(errors.length).toBeGreaterThan(0);
  expect(errors.length).toBeLessThan(12);
});

test('secure routing on the group is named as the reason, once', async () => {
  const { errors } = await routing();
  for (const _ of range(3)) network.inject(frame(0x950, Buffer.alloc(40)));
  expect(errors).toEqual([{ code: 'KEYRING_REQUIRED', text: expect.stringContaining('keyring') }]);
});

test('forceTunneling tunnels to the router that answers, and routes when none does', async () => {
  const { connection, gateway, write } = await rig.connected({ ipAddr: undefined, forceTunneling: true });
  expect([await outcome(write(1)), network.of(0x420)[0].to.address]).toEqual(['confirmed', '10.0.0.1']);
  gateway.hangUp();
  gateway.alive = false;
  await until(() => connection.stats.reconnects === 1);
  expect([await outcome(write(2)), connection.useTunneling]).toEqual(['sent', false]);
});
