import { describe, expect, test, vi } from 'vitest';
import { SendQueue } from '../../src/core/send-queue';
import { network, outcome, pass, until } from '../link/fake-network';
import { first, LOST, range, useRig } from '../link/rig';
import { REQUEST, typeOf } from '../link/scripted-gateway';

const { start, connected } = useRig();
const slowBus = (gateway) => (gateway.busTime = 20);
const outcomes = (promises) => outcome(Promise.all(promises.map((each) => each.catch(({ code }) => code))));
const [URGENT, LATEST] = [{ urgent: true }, { latest: true }];

describe('urgent', () => {
  test('goes before all that waits, and urgent writes keep their order', async () => {
    const { write, onBus } = await connected({}, slowBus);
    await outcomes([write(0), write(1), write(2), write(8, URGENT), write(9, URGENT)]);
    expect(onBus()).toEqual([0, 8, 9, 1, 2]);
  });

  test('does not overtake a write that had left when its tunnel died', async () => {
    const { write, onBus } = await connected();
    network.up = first(REQUEST, LOST, LOST);
    await outcomes([write(0), write(1), write(9, URGENT)]);
    expect(onBus()).toEqual([0, 9, 1]);
  });
});

describe('latest', () => {
  test('of a slider, the first and the last value leave, and every call settles in order', async () => {
    const { write, onBus, connection } = await connected({ maxQueued: 1 }, slowBus);
    const settled = [];
    await outcomes(range(200).map((n) => write(n, LATEST).then((result) => settled.push([n, result]))));
    expect(settled).toEqual(range(200).map((n) => [n, 'confirmed']));
    expect([onBus(), connection.stats.sent]).toEqual([[0, 199], 2]);
  });

  test('replaces no plain write, no response and no other address, and keeps the order of the calls', async () => {
    const { write, onBus, connection } = await connected({}, slowBus);
    await outcomes([
      write(0),
      write(1, LATEST),
      write(2),
      connection.respond('1/2/3', 3, '7.001', LATEST),
      connection.write('1/2/4', 4, '7.001', LATEST),
      write(5, LATEST),
    ]);
    expect(onBus()).toEqual([0, 2, 3, 4, 5]);
  });

  test('a replaced write shares the failure of the one that replaced it, but not its own signal', async () => {
    const { write, gateway } = await connected({}, slowBus);
    gateway.confirm = (cemi) => (cemi.at(-1) === 2 ? 'no' : 'yes');
    const stop = new AbortController();
    const writes = [write(0), write(1, { latest: true, signal: stop.signal, deadline: 1 }), write(2, LATEST)];
    stop.abort();
    expect(await outcomes(writes)).toEqual(['confirmed', 'NOT_CONFIRMED', 'NOT_CONFIRMED']);
  });

  test('takes over the urgency of the write that it replaces', async () => {
    const { write, onBus } = await connected({}, slowBus);
    await outcomes([write(0), write(1), write(2, { ...URGENT, ...LATEST }), write(3, LATEST)]);
    expect(onBus()).toEqual([0, 3, 1]);
  });

  test('does not overtake a command that came between it and an urgent write', async () => {
    const { write, onBus } = await connected({}, slowBus);
    const writes = [write(0), write(1, { ...URGENT, ...LATEST }), write(2), write(3, LATEST)];
    await until(() => onBus().includes(1));
    await outcomes([...writes, write(4, LATEST)]);
    expect(onBus()).toEqual([0, 1, 2, 4]);
  });

  test('keeps its place behind other commands when it replaces a write that a lost link handed back', () => {
    const limits = { maxQueued: 9, maxOfflineWait: 1000, minimumDelay: 0, backgroundReadsPerSecond: 20 };
    const [queue, sent] = [new SendQueue(limits), []];
    const add = (name, slot?) =>
      queue.add({ rank: 'normal', slot, again: () => true, frame: () => name, delivered() {}, failed() {} });
    // As routing does when it finds its cable pulled.
    queue.attach({
      send(_frame, done) {
        queue.detach();
        done({ kind: 'interrupted', progress: 'unsent' });
      },
    });
    add('50 %', 1);
    add('off');
    add('80 %', 1);
    queue.attach({
      send(frame, done) {
        sent.push(frame);
        done({ kind: 'delivered', result: 'sent' });
      },
    });
    expect(sent).toEqual(['off', '80 %']);
  });

  test('an old value is not repeated on a new tunnel when a newer one waits', async () => {
    const { write, onBus } = await connected();
    network.up = first(REQUEST, LOST, LOST);
    expect(await outcomes([write(0, LATEST), write(1, LATEST)])).toEqual(['confirmed', 'confirmed']);
    expect(onBus()).toEqual([1]);
  });

  test('if the newer one then expires, both hear that a value may have arrived', async () => {
    const { write, gateway } = await connected();
    gateway.alive = false;
    const details = [write(0, LATEST), write(1, LATEST)].map((each) => each.catch((error) => error.details));
    expect(await outcomes(details)).toMatchObject([{ mayHaveArrived: true }, { mayHaveArrived: true }]);
  });

  test('the promises that one write carries have a limit, and the newest value outlives it', async () => {
    const { write, onBus, connection } = start({ manualConnect: true });
    const oldest = write(0, LATEST);
    for (let count = 0; count < 65_536; count++) write(1, LATEST);
    const newest = write(2, LATEST);
    connection.Connect();
    expect([await outcomes([oldest, newest]), onBus()]).toEqual([['QUEUE_FULL', 'confirmed'], [2]]);
  });
});

describe('deadline', () => {
  test('a write that cannot leave in time fails then, and never leaves', async () => {
    const { write, onBus } = await connected({}, slowBus);
    const began = performance.now();
    const burst = range(10).map((n) => write(n));
    const [late, inTime] = [write(98, { deadline: 50 }), write(99, { deadline: 500 })];
    expect([await outcome(late), performance.now() - began]).toEqual(['EXPIRED', 50]);
    await outcomes([...burst, inTime]);
    expect(onBus()).toEqual([...range(10), 99]);
  });

  test('is about leaving, so a slow confirmation does not miss it', async () => {
    const { write } = await connected({}, slowBus);
    expect(await outcome(write(0, { deadline: 0 }))).toBe('confirmed');
  });

  test('holds through an outage, and names its cause', async () => {
    const { write } = start({}, (gateway) => (gateway.refuse = () => 0x24));
    const message = write(0, { deadline: 900 }).catch((error) => error.message);
    expect(await outcome(message)).toMatch(/could not leave within 900 ms: .*no free tunnel/);
  });

  test('holds for the repeat on a new tunnel', async () => {
    const { write, onBus } = await connected();
    network.up = first(REQUEST, LOST, LOST);
    const error = await outcome(write(0, { deadline: 500 }).catch((reason) => reason));
    await pass(5000);
    expect([error.code, error.details.mayHaveArrived, onBus()]).toEqual(['DELIVERY_UNKNOWN', true, []]);
  });

  test('holds while a router asks for a pause', async () => {
    const { write } = await connected({ ipAddr: '224.0.23.12' });
    expect(await outcomes([write(0), write(1, { deadline: 10 })])).toEqual(['sent', 'EXPIRED']);
  });
});

describe('background reads', () => {
  const leaving = () => network.sent.filter(({ bytes }) => typeOf(bytes) === REQUEST).map(({ at }) => at);

  test.each([
    [undefined, 20],
    [5, 5],
  ])('at %s a second, a sweep is spread evenly and no second has more than %i', async (given, most) => {
    const { connection } = await connected({ backgroundReadsPerSecond: given });
    await outcomes(range(50).map((n) => connection.read(n + 1, { background: true })));
    const times = leaving();
    expect(times.slice(0, 40).map((at) => at - times[0])).toEqual(range(40).map((n) => (n * 1000) / most));
    expect(Math.min(...times.slice(most).map((at, n) => at - times[n]))).toBe(1000);
  });

  test('the limit also holds for reads that come one by one', async () => {
    const { connection } = await connected();
    for (let n = 0; n < 21; n++) await outcome(connection.read(1, { background: true, timeout: 5 }));
    expect(leaving()[20] - leaving()[0]).toBe(1000);
  });

  test('their pause holds up no write', async () => {
    const { connection, write, gateway } = await connected({ backgroundReadsPerSecond: 1 });
    for (const address of [1, 2]) connection.read(address, { background: true });
    await until(() => gateway.bus.length === 1);
    await pass(100);
    expect(await outcome(write(0, { deadline: 0 }))).toBe('confirmed');
  });
});

test.each([
  ['nobody acknowledges', undefined, 'NOT_CONFIRMED'],
  ['the bus is down', false, 'EXPIRED'],
])('maxStall, behind telegrams that fail because %s', async (_, busConnected, code) => {
  const queue = new SendQueue({
    maxQueued: 99,
    maxOfflineWait: 30_000,
    minimumDelay: 0,
    backgroundReadsPerSecond: 20,
  });
  const error = { code: 'NOT_CONFIRMED', details: { busConnected } };
  queue.attach({ send: (_frame, done) => setTimeout(done, 1000, { kind: 'failed', error }) });
  const job = { rank: 'normal', frame: () => ({}), failed: () => {} };
  range(8).forEach(() => queue.add(job));
  const failed = vi.fn();
  queue.add({ ...job, maxStall: 5000, failed });
  await pass(10_000);
  expect(failed.mock.calls[0][0].code).toBe(code);
});
