import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { decodeCemi } from '../../src/frames/cemi';
import { Ccm, MAX_SEQUENCE } from '../../src/secure/ccm';
import {
  decodeTimerNotify,
  encodeSessionStatus,
  encodeTimerNotify,
  unwrap,
  wrap,
} from '../../src/secure/ip/frames';
import { SecureGroup } from '../../src/secure/ip/group';
import { GroupTimer } from '../../src/secure/ip/group-timer';
import { secureRoutingOpener } from '../../src/secure/ip/routing-opener';
import { sessionTransport } from '../../src/secure/ip/session';
import { decodeSessionRequest, encodeSessionResponse, KeyExchange } from '../../src/secure/ip/key-exchange';
import { SessionCipher } from '../../src/secure/ip/session-cipher';
import { SessionServer } from '../../src/secure/ip/session-server';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';
import { flips } from './flips';
import { BACKBONE_KEY, HEAT_KEY, LIGHT_KEY } from './keyrings';

const PEER = { address: '192.0.2.1', port: 3671 };
const INDICATION = bytes('06 10 05 30 00 11 29 00 bc d0 11 59 0a de 01 00 81');
const pass = (milliseconds = 0) => vi.advanceTimersByTimeAsync(milliseconds);

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe('a secure session', () => {
  /** A client and a server, joined in memory. `wire.toClient` and `wire.toServer` may be replaced. */
  function rig(clientKeys = {}, signal = new AbortController().signal) {
    const client = { frames: [], drops: [], errors: [], closed: false };
    const server = { frames: [], drops: 0, ended: 0, transport: undefined };
    const wire = {
      client: undefined,
      toClient: (frame) => wire.client.frame(frame, PEER),
      toServer: (frame) => sessions.receive(frame),
    };
    const end = (direction, close?) => ({
      protocol: 'tcp',
      local: PEER,
      remote: PEER,
      send: (frame) => queueMicrotask(() => wire[direction](frame)),
      close,
    });
    const keys = { deviceKey: LIGHT_KEY, userKeys: new Map([[2, HEAT_KEY]]) };
    const sessions = new SessionServer(end('toClient'), keys, {
      frame: (frame, transport) => server.frames.push(frame) && (server.transport = transport),
      dropped: () => server.drops++,
      ended: () => server.ended++,
    });
    const openStream = async (listener) => {
      wire.client = listener;
      return end('toServer', async () => void (client.closed = true));
    };
    const opening = sessionTransport(openStream, {
      userId: 2,
      userKey: HEAT_KEY,
      deviceKey: LIGHT_KEY,
      ...clientKeys,
    })(
      {
        frame: (frame) => client.frames.push(frame),
        dropped: (reason) => client.drops.push(reason),
        failed: (error) => client.errors.push(error),
      },
      signal,
    );
    return { client, server, wire, opening: opening.catch((error) => error) };
  }

  /** An open session, and one wrapped frame of each end that has not been delivered. */
  async function intercepted() {
    const parts = rig();
    const { wire, server } = parts;
    const transport = await parts.opening;
    transport.send(INDICATION);
    await pass();
    server.frames.length = 0;
    const { toClient, toServer } = wire;
    const held = {};
    wire.toClient = (frame) => (held.down = frame);
    wire.toServer = (frame) => (held.up = frame);
    transport.send(INDICATION);
    server.transport.send(INDICATION);
    await pass();
    Object.assign(wire, { toClient, toServer });
    return { ...parts, ...held, transport };
  }

  test('delivers nothing of a wrapper with any one bit flipped, and goes on', async () => {
    const { client, server, wire, up, down } = await intercepted();
    flips(down).forEach(wire.toClient);
    flips(up, 6).forEach(wire.toServer);
    expect([client.frames, server.frames]).toEqual([[], []]);
    expect([client.drops.length, server.drops]).toEqual([down.length * 8, (up.length - 6) * 8]);
    expect(new Set(client.drops.slice(48))).toEqual(new Set(['badMac']));
    wire.toClient(down);
    wire.toServer(up);
    expect([client.frames, server.frames]).toEqual([[INDICATION], [INDICATION]]);
  });

  test('drops a plain frame, a repeated one, and its own frame sent back', async () => {
    const { client, wire, up, down } = await intercepted();
    const plainClose = bytes('06 10 09 54 00 08 05 00');
    [INDICATION, plainClose, up, down, down].forEach(wire.toClient);
    expect(client).toMatchObject({
      frames: [INDICATION],
      drops: ['notSecured', 'notSecured', 'replay', 'replay'],
      errors: [],
    });
  });

  test('survives broken frames at both ends', async () => {
    const { client, wire, up, down } = await intercepted();
    const random = seeded('session');
    for (let round = 0; round < 500; round++) {
      const broken = random.mutate(random.pick([up, down]));
      if (broken.length >= 6) broken.writeUInt16BE(broken.length, 4);
      if (broken.equals(down)) continue;
      wire.toClient(broken);
      wire.toServer(broken);
    }
    expect(client).toMatchObject({ frames: [], errors: [] });
  });

  test('says nothing more to a gateway with another authentication code', async () => {
    const { wire, client, opening } = rig({ deviceKey: HEAT_KEY });
    const sent = vi.spyOn(wire, 'toServer');
    expect((await opening).code).toBe('GATEWAY_NOT_AUTHENTIC');
    await pass();
    expect([sent.mock.calls.length, client.closed]).toEqual([1, true]);
  });

  test.each([[{ userKey: LIGHT_KEY }], [{ userId: 3 }]])('is refused with a wrong user %#', async (keys) => {
    expect((await rig(keys).opening).code).toBe('AUTHENTICATION_FAILED');
    expect(vi.getTimerCount()).toBe(0);
  });

  test.each([8, 56])('takes session 0 in a response of %i bytes for a full gateway', async (size) => {
    const { wire, opening } = rig();
    const response = Buffer.alloc(size).fill(Buffer.of(6, 0x10, 9, 0x52, 0, size), 0, 6);
    wire.toServer = () => wire.toClient(response);
    await pass(5000);
    expect((await opening).code).toBe('NO_FREE_TUNNEL');
  });

  test('is refused in that way when the server has sixteen', async () => {
    const { wire, opening } = rig();
    const { toServer } = wire;
    wire.toServer = (request) => {
      const answers = [];
      wire.toClient = (frame) => answers.push(frame) === 17 && wire.client.frame(frame, PEER);
      for (let n = 0; n < 17; n++) toServer(request);
    };
    await pass(5000);
    expect((await opening).code).toBe('NO_FREE_TUNNEL');
  });

  test.each([1, 2, 3, 5, 99])('takes status %i in answer to a login for a refusal', async (status) => {
    const { wire, opening } = rig();
    const exchange = new KeyExchange();
    let agreement;
    wire.toServer = (frame) => {
      if (agreement)
        return wire.toClient(new SessionCipher(1, agreement.sessionKey).wrap(encodeSessionStatus(status)));
      agreement = exchange.agree(decodeSessionRequest(frame));
      wire.toClient(
        encodeSessionResponse({ session: 1, publicValue: exchange.publicValue }, LIGHT_KEY, agreement),
      );
    };
    expect((await opening).code).toBe('AUTHENTICATION_FAILED');
  });

  test('times out or is aborted while the gateway is silent', async () => {
    const controller = new AbortController();
    const [slow, unwanted] = [rig(), rig({}, controller.signal)];
    slow.wire.toServer = unwanted.wire.toServer = () => {};
    await pass(100);
    controller.abort();
    expect((await unwanted.opening).code).toBe('ABORTED');
    await pass(10_500);
    expect((await slow.opening).code).toBe('CONNECT_TIMEOUT');
    expect([slow.client.closed, unwanted.client.closed, vi.getTimerCount()]).toEqual([true, true, 0]);
  });

  test('is kept alive while idle, and leaves no timer when closed', async () => {
    const { client, server, opening } = rig();
    const transport = await opening;
    await pass(600_000);
    expect([client.errors, server.ended, server.frames]).toEqual([[], 0, []]);
    await transport.close();
    await pass();
    expect([server.ended, vi.getTimerCount()]).toEqual([1, 0]);
  });

  test('is lost when the gateway hears no keep-alive for a minute', async () => {
    const { client, wire, opening } = rig();
    await opening;
    wire.toServer = () => {};
    await pass(60_000);
    expect(client.errors).toMatchObject([{ code: 'LINK_LOST', message: expect.stringContaining('TIMEOUT') }]);
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('secure routing', () => {
  const key = new Ccm(BACKBONE_KEY);
  const stamp = (sequence, tag = 1) => ({ sequence, serial: 0xfa1234, tag });
  const wrapped = (sequence, tag?) => wrap(key, { ...stamp(sequence, tag), session: 0, frame: INDICATION });

  /** A routing client, and a router whose timer starts at `routerTime` if that is given. */
  function rig(routerTime?) {
    const client = { heard: [], drops: [], problems: [], lost: [], sent: [], listener: undefined };
    const hear = (frame) => client.listener.frame(frame, PEER);
    const timer = new GroupTimer(1000, routerTime);
    const router = new SecureGroup(BACKBONE_KEY, timer, (frame) => queueMicrotask(() => hear(frame)));
    const openMulticast = async (listener) => {
      client.listener = listener;
      const send = (frame, _to, sent) => {
        client.sent.push(frame);
        if (routerTime !== undefined) router.receive(frame);
        sent?.();
      };
      return { protocol: 'udp', local: PEER, remote: PEER, send, close: async () => {} };
    };
    const opener = secureRoutingOpener(openMulticast, { key: BACKBONE_KEY, latency: 1000 });
    const listener = {
      indication: (frame) => client.heard.push(frame),
      notice: ({ kind, reason, error }) =>
        kind === 'dropped' ? client.drops.push(reason) : client.problems.push(error),
      lost: (error) => client.lost.push(error),
    };
    if (routerTime !== undefined)
      timer.start(true, (asker) => hear(encodeTimerNotify(key, { ...stamp(timer.value), ...asker })));
    const open = (signal = new AbortController().signal) => opener(listener, signal).catch((error) => error);
    /** The timer value in a telegram that the link sends now. */
    const timeOf = (link) => {
      link.send(decodeCemi(INDICATION.subarray(6)), () => {});
      return unwrap(key, client.sent.at(-1)).sequence;
    };
    return { client, hear, timer, open, timeOf };
  }

  async function joined() {
    const parts = rig(5_000_000);
    const opening = parts.open();
    await pass(200);
    parts.timer.stop();
    return { ...parts, link: await opening };
  }

  test('takes the time from the keeper before it sends, and leaves no timer', async () => {
    const { client, link, timeOf } = await joined();
    expect(client.problems).toEqual([]);
    expect(Math.abs(timeOf(link) - 5_000_200)).toBeLessThanOrEqual(1);
    await link.close();
    expect(vi.getTimerCount()).toBe(0);
  });

  test('alone, it waits 3.3 s and then tells the time every 10 s', async () => {
    const { client, open, hear } = rig();
    const opened = vi.fn();
    void open().then(opened);
    await pass(100);
    hear(client.sent[0]);
    hear(wrapped(50));
    await pass(3100);
    expect([opened.mock.calls, client.heard]).toEqual([[], []]);
    await pass(110);
    expect(opened).toHaveBeenCalled();
    expect(client.problems).toMatchObject([
      { code: 'NO_GATEWAY', message: expect.stringContaining('backbone key') },
    ]);
    client.sent.length = 0;
    await pass(31_000);
    expect(client.sent.map((frame) => Math.round(decodeTimerNotify(key, frame).sequence / 10_000))).toEqual([
      1, 2, 3,
    ]);
  });

  test('takes a frame within the latency tolerance once, and answers an older one with the time', async () => {
    const { client, hear, timer } = await joined();
    client.sent.length = 0;
    [wrapped(timer.value - 990), wrapped(timer.value - 990), wrapped(timer.value - 1010, 77)].forEach(hear);
    expect([client.heard.length, client.drops]).toEqual([1, ['replay', 'replay']]);
    await pass(1400);
    expect(client.sent.map((frame) => decodeTimerNotify(key, frame))).toMatchObject([
      { serial: 0xfa1234, tag: 77 },
    ]);
  });

  test('a follower keeps quiet when the keeper has answered', async () => {
    const { client, hear, timer } = await joined();
    client.sent.length = 0;
    hear(wrapped(5));
    await pass(200);
    hear(encodeTimerNotify(key, stamp(timer.value)));
    await pass(10_000);
    expect(client.sent).toEqual([]);
  });

  test('a flipped bit delivers nothing and does not move the timer; an authentic later timer does', async () => {
    const { client, hear, link, timeOf } = await joined();
    const later = [wrapped(9_000_000), encodeTimerNotify(key, stamp(9_000_000))];
    later.flatMap((frame) => flips(frame)).forEach(hear);
    expect([client.heard, client.drops.length]).toEqual([[], (55 + 36) * 8]);
    expect(client.problems).toMatchObject([{ message: expect.stringContaining('keyring outdated') }]);
    expect(timeOf(link)).toBeLessThan(5_001_000);
    hear(later[0]);
    await pass(100);
    expect([client.heard.length, timeOf(link)]).toEqual([1, 9_000_100]);
  });

  test('drops plain routing and its own frames, and lets searches be', async () => {
    const { client, hear, link, timeOf } = await joined();
    timeOf(link);
    [INDICATION, client.sent.at(-1), bytes('06 10 02 01 00 0e 08 01 00 00 00 00 00 00')].forEach(hear);
    expect([client.heard, client.drops]).toEqual([[], ['notSecured', 'replay']]);
  });

  test('obeys a wrapped ROUTING_BUSY', async () => {
    const { client, hear, link, timer } = await joined();
    const frame = bytes('06 10 05 32 00 0c 06 00 00 64 00 00');
    hear(wrap(key, { ...stamp(timer.value), session: 0, frame }));
    client.sent.length = 0;
    link.send(decodeCemi(INDICATION.subarray(6)), () => {});
    await pass(99);
    expect(client.sent).toHaveLength(0);
    await pass(60);
    expect(client.sent).toHaveLength(1);
  });

  test('a new link does not go back to an earlier time', async () => {
    const { client, hear, link, open, timeOf } = await joined();
    await link.close();
    const opening = open();
    await pass(3400);
    const next = await opening;
    hear(wrapped(5_000_200));
    expect([client.heard, timeOf(next) > 5_003_000]).toEqual([[], true]);
  });

  test('fails to open when only another key is heard, or when it is aborted', async () => {
    const { hear, open } = rig();
    const opening = open();
    await pass(10);
    hear(encodeTimerNotify(new Ccm(LIGHT_KEY), stamp(7)));
    await pass(3400);
    expect((await opening).code).toBe('AUTHENTICATION_FAILED');
    const controller = new AbortController();
    const unwanted = open(controller.signal);
    await pass(10);
    controller.abort();
    expect([(await unwanted).code, vi.getTimerCount()]).toEqual(['ABORTED', 0]);
  });

  test('an overflowing timer is an error, not a new start', async () => {
    const { client, hear, link, open } = await joined();
    hear(encodeTimerNotify(key, stamp(MAX_SEQUENCE)));
    client.sent.length = 0;
    await pass(30_000);
    link.send(decodeCemi(INDICATION.subarray(6)), () => {});
    expect([client.sent, client.lost]).toMatchObject([[], [{ code: 'SEQUENCE_EXHAUSTED' }]]);
    const opening = open();
    await pass(3400);
    expect((await opening).code).toBe('SEQUENCE_EXHAUSTED');
  });
});
