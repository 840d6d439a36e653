import { getEventListeners } from 'node:events';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { bytes } from '../support/bytes';
import { coded, wired } from './support';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

async function setUp() {
  const wire = await wired();
  /** `outcome` becomes the reply's payload or the error. */
  const ask = (options) => {
    const state = { outcome: undefined as unknown };
    wire.bus
      .controller('1.50')
      .request({ target: '1.4', ...options })
      .then(
        (reply) => (state.outcome = reply.payload.toString('hex')),
        (error) => (state.outcome = error),
      );
    return state;
  };
  return {
    ...wire,
    ask,
    dim: (channel, level, options?) => ask({ command: 0x0031, data: { channel, level }, ...options }),
    async reply(payload, code = 0x0032, sender = '1.4', target = '255.255') {
      await wire.say(sender, target, code, payload);
      await wire.sent();
    },
    /** Lets time pass, and gives all that has been sent by then. */
    async after(milliseconds) {
      await wire.sent();
      await vi.advanceTimersByTimeAsync(milliseconds);
      return wire.sent();
    },
  };
}

test('takes no reply for another device, asker, opcode, channel or level, nor a short one', async () => {
  const { dim, reply } = await setUp();
  const request = dim(1, 50);
  await reply('01f832', 0x0032, '1.5');
  await reply('01f832', 0x0032, '1.4', '1.51');
  await reply('01f832', 0x0034);
  for (const payload of ['02f832', '02f532', '01f833', '01f8', '']) await reply(payload);
  expect(request.outcome).toBeUndefined();
  await reply('01f832', 0x0032, '1.4', '1.50');
  expect(request.outcome).toBe('01f832');
  expect(vi.getTimerCount()).toBe(0);
});

test('other channels and devices do not wait, and get their own replies in any order', async () => {
  const { dim, reply, sent } = await setUp();
  const requests = [dim(1, 50), dim(2, 50), dim(1, 50, { target: '1.5' })];
  expect(await sent()).toHaveLength(3);
  await reply('01f500', 0x0032, '1.5');
  await reply('02f832');
  await reply('01f832');
  expect(requests.map(({ outcome }) => outcome)).toEqual(['01f832', '02f832', '01f500']);
});

test('a switch is compared by meaning, and a raw payload like data', async () => {
  const { ask, reply } = await setUp();
  const requests = [
    ask({ command: 0xe01c, data: { switch: 3, status: true } }),
    ask({ command: 0x0031, payload: bytes('0164') }),
  ];
  await reply('0300', 0xe01d);
  await reply('0301', 0xe01d);
  await reply('01f864');
  expect(requests).toEqual([{ outcome: '0301' }, { outcome: '01f864' }]);
});

test('tries three times, a second apart', async () => {
  const { dim, after } = await setUp();
  const request = dim(1, 50);
  expect(await after(999)).toHaveLength(1);
  expect(await after(1)).toHaveLength(2);
  expect(await after(1000)).toEqual(Array(3).fill('01320000'));
  expect(request.outcome).toBeUndefined();
  expect(await after(1000)).toHaveLength(3);
  expect(request.outcome).toMatchObject({ code: 'TIMEOUT', details: { attempts: 3 } });
});

test('an unknown opcode is not repeated unasked', async () => {
  const { ask, after } = await setUp();
  const request = ask({ command: 0xabcd, timeout: 50 });
  expect(await after(50)).toHaveLength(1);
  expect(request.outcome).toEqual(coded('TIMEOUT'));
});

test('the second reply to a repeated request does not answer the next one', async () => {
  const { ask, reply, after, sent } = await setUp();
  const read = () => ask({ command: 0xe3e7, data: { channel: 1 } });
  const [first, second] = [read(), read()];
  expect(await after(1000)).toHaveLength(2);
  await reply('0114', 0xe3e8);
  expect(await sent()).toHaveLength(2);
  await reply('0115', 0xe3e8);
  expect([first.outcome, second.outcome]).toEqual(['0114', undefined]);
  expect(await sent()).toHaveLength(3);
  await reply('0116', 0xe3e8);
  expect(second.outcome).toBe('0116');
});

test.for(['TIMEOUT', 'ABORTED'])('nor does a reply that comes after %s', async (code) => {
  const { dim, reply, after } = await setUp();
  const stop = new AbortController();
  const first = dim(1, 50, { retries: 0, signal: stop.signal });
  if (code === 'ABORTED') stop.abort();
  else await after(1000);
  const second = dim(1, 60);
  await reply('01f500');
  expect([first.outcome, second.outcome]).toEqual([coded(code), undefined]);
  await reply('01f83c');
  expect(second.outcome).toBe('01f83c');
  expect(getEventListeners(stop.signal, 'abort')).toEqual([]);
});

test('a retry never overtakes a newer request, which waits for a lost reply one timeout at most', async () => {
  const { dim, reply, after } = await setUp();
  dim(1, 50);
  dim(1, 0);
  await after(1000);
  await reply('01f832');
  expect(await after(999)).toEqual(['01320000', '01320000']);
  expect(await after(1)).toEqual(['01320000', '01320000', '01000000']);
});

test('nor does it undo a plain send', async () => {
  const { bus, dim, after } = await setUp();
  const requests = [dim(1, 50), dim(1, 60), dim(2, 70)];
  bus.send({ sender: '1.51', target: '1.4', command: 0x0031, data: { channel: 1, level: 0 } });
  expect(await after(1000)).toEqual(['01320000', '02460000', '01000000', '02460000']);
  expect(requests.map(({ outcome }) => outcome)).toEqual([
    coded('SUPERSEDED'),
    coded('SUPERSEDED'),
    undefined,
  ]);
});

test('a device that reports another value does not confirm, unless match says so', async () => {
  const { dim, reply, after } = await setUp();
  const strict = dim(1, 50, { retries: 0 });
  const relay = dim(2, 50, { match: ({ data }) => data.level > 0 });
  const broken = dim(3, 50, { match: () => JSON.parse('{') });
  for (const payload of ['01f864', '02f800', '02f864', '03f832']) await reply(payload);
  await after(1000);
  expect(strict.outcome).toMatchObject({
    code: 'NOT_CONFIRMED',
    details: { reply: { payload: bytes('01f864') } },
  });
  expect(relay.outcome).toBe('02f864');
  expect(broken.outcome).toBeInstanceOf(SyntaxError);
});

test('a request aborted while it waits is never sent', async () => {
  const { dim, reply, sent } = await setUp();
  const stop = new AbortController();
  const [, aborted] = [dim(1, 1), dim(1, 2, { signal: stop.signal }), dim(1, 3)];
  stop.abort();
  await reply('01f801');
  expect(aborted.outcome).toEqual(coded('ABORTED'));
  expect(await sent()).toEqual(['01010000', '01030000']);
});

test('1000 may wait, and close rejects them and leaves no timer', async () => {
  const { bus, dim, sent } = await setUp();
  const requests = Array.from({ length: 1001 }, () => dim(1, 50));
  expect(await sent()).toHaveLength(1);
  await new Promise((done) => bus.close(done));
  expect(requests.map(({ outcome }) => outcome?.['code'])).toEqual([
    ...Array(1000).fill('CLOSED'),
    'QUEUE_FULL',
  ]);
  expect(vi.getTimerCount()).toBe(0);
});

test('bad input rejects, and nothing is sent', async () => {
  const { dim, sent } = await setUp();
  const cases = [
    [{ timout: 5 }, 'INVALID_OPTION'],
    [{ timeout: 0 }, 'INVALID_OPTION'],
    [{ retries: -1 }, 'INVALID_OPTION'],
    [{ signal: {} }, 'INVALID_OPTION'],
    [{ match: true }, 'INVALID_OPTION'],
    [{ signal: AbortSignal.abort() }, 'ABORTED'],
    [{ target: '255.255' }, 'INVALID_ADDRESS'],
    [{ command: 0x0032, payload: bytes('01f801') }, 'INVALID_ARGUMENT'],
    [{ data: { channel: 1, level: 101 } }, 'VALUE_OUT_OF_RANGE'],
    [{ data: { channel: 1, level: 1, tme: 5 } }, 'INVALID_VALUE'],
  ] as const;
  const requests = cases.map(([options]) => dim(1, 50, options));
  expect(await sent()).toEqual([]);
  expect(requests.map(({ outcome }) => outcome)).toEqual(cases.map(([, code]) => coded(code)));
});
