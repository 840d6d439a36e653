import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Control } from '../../src/building/control';
import { lData } from '../../src/frames/cemi';
import { plainOpener } from '../../src/link/plain-opener';
import { bytes } from '../support/bytes';
import { GATEWAY, network, outcome, pass, until } from './fake-network';
import { first, LOST, range, useRig } from './rig';
import {
  ACK,
  CONNECT,
  frame,
  GET,
  indication,
  INFO,
  REQUEST,
  RESPONSE,
  ScriptedGateway,
  SET,
  STATE,
  typeOf,
} from './scripted-gateway';

const { connected } = useRig();

/** A bare link, which shows its notices. Each test closes it. */
async function tunnel(script = {}, protocol = 'udp') {
  const gateway = Object.assign(new ScriptedGateway(), script);
  const seen = { states: [], lost: [], heard: [] };
  const open = plainOpener({ host: GATEWAY.address, port: GATEWAY.port, mode: 'tunnel', protocol });
  const listener = {
    indication: ({ tpdu }) => seen.heard.push(tpdu.at(-1)),
    notice: ({ kind, connected: state }) => kind === 'bus' && seen.states.push(state),
    lost: ({ message }) => seen.lost.push(message),
  };
  const reopen = () => outcome(open(listener, new AbortController().signal));
  const link = await reopen();
  const write = async (n) => {
    const telegram = lData({ code: 'L_Data.req', source: 0, destination: 1, tpdu: Buffer.of(0, 0x80, 0, n) });
    const { result, error, progress } = await outcome(new Promise((done) => link.send(telegram, done)));
    return result ?? error?.code ?? progress;
  };
  await pass(20);
  return { ...seen, gateway, link, write, reopen, close: () => outcome(link.close()) };
}

const TELLERS = [
  ['heartbeat', {}],
  ['feature', { version: 2, heartbeatTellsBus: false, features: { taken: true, reported: false } }],
  ['both', { version: 2 }],
];

describe.each(['udp', 'tcp'])('over %s', (protocol) => {
  test.each(TELLERS)(
    'a bus that is down at the start is seen by %s, and its return in 3 s',
    async (_, script) => {
      const { gateway, states, lost, close } = await tunnel({ ...script, powered: false }, protocol);
      await pass(90_000);
      expect([states, lost]).toEqual([[false], []]);
      gateway.power(true);
      await pass(3100);
      expect(states).toEqual([false, true]);
      network.sent = [];
      await pass(50_000);
      expect(network.sent).toEqual([]);
      await close();
    },
  );

  test.each(TELLERS)('a negative confirmation brings the question by %s', async (_, script) => {
    const { gateway, states, write, close } = await tunnel(script, protocol);
    gateway.power(false);
    expect(await write(1)).toBe('NOT_CONFIRMED');
    await pass(1100);
    expect(states).toEqual([true, false]);
    await close();
  });

  test('a gateway with features reports both changes at once', async () => {
    const { gateway, states, close } = await tunnel({ version: 2 }, protocol);
    for (const on of [false, true]) {
      gateway.power(on);
      await pass(5);
      expect(states.at(-1)).toBe(on);
    }
    await close();
  });

  test.each([
    ['confirms early', { early: true }, 'confirmed'],
    ['never confirms', { confirm: () => 'never' }, 'DELIVERY_UNKNOWN'],
  ])('without a bus no write succeeds on a gateway that %s', async (_, script, firstAfter) => {
    const { gateway, write, lost, close } = await tunnel({ ...script, powered: false }, protocol);
    expect([await write(1), await write(2)]).toEqual(['NOT_CONFIRMED', 'NOT_CONFIRMED']);
    gateway.power(true);
    expect([await write(3), gateway.bus.map(({ n }) => n), lost]).toEqual([firstAfter, [3], []]);
    await close();
  });

  test('features are read between telegrams, and one that the gateway lacks gives nothing', async () => {
    const { link, write, gateway, close } = await tunnel({ version: 2, busTime: 20 }, protocol);
    const values = Promise.all([7, 4, 7].map(link.readFeature));
    for (const n of range(3)) expect(await write(n)).toBe('confirmed');
    expect(await outcome(values)).toEqual([bytes('00 fe'), undefined, bytes('00 fe')]);
    expect(gateway.bus).toHaveLength(3);
    const cutOff = link.readFeature(7);
    await close();
    expect([await cutOff, await link.readFeature(7)]).toEqual([undefined, undefined]);
  });
});

test.each(TELLERS)('an idle tunnel finds a dead bus within a minute by %s, and stays', async (_, script) => {
  const { gateway, states, lost, close } = await tunnel(script);
  gateway.power(false);
  await pass(61_000);
  expect([states, lost]).toEqual([[true, false], []]);
  await close();
});

describe('over TCP, a gateway whose bus feature always reads "down", as Calimero\'s does', () => {
  const calimero = { version: 2, getSaysDown: true };

  test.each([
    ['a confirmation', async ({ write }) => expect(await write(1)).toBe('confirmed')],
    ['a telegram', ({ gateway }) => gateway.tell(indication(1))],
  ])('is overruled by %s for good, while its reports still count', async (_, evidence) => {
    const opened = await tunnel(calimero, 'tcp');
    const { gateway, states, close, reopen } = opened;
    await evidence(opened);
    await pass(130_000);
    expect(states.splice(0)).toEqual([false, true]);
    gateway.heartbeatTellsBus = false;
    for (const on of [false, true]) {
      gateway.power(on);
      await pass(70_000);
    }
    await close();
    const next = await reopen();
    await pass(100);
    expect(states).toEqual([false, true, true]);
    await outcome(next.close());
  });

  test.each([
    ['goes out, since nothing else would overrule it', true, { result: 'confirmed' }],
    ['is refused if the heartbeat agrees', false, { error: 'BUS_DOWN' }],
  ])('a command of a front end on a quiet bus %s', async (_, powered, expected) => {
    const { connection: conn } = await connected({ protocol: 'tcp' }, (gateway) =>
      Object.assign(gateway, calimero, { powered }),
    );
    await pass(100);
    const client = new Control(conn).attach({ name: 'the page', withdrawOnOutage: true });
    expect(conn.busConnected).toBe(false);
    expect(await outcome(client.write(1, () => ({ dpt: '1.001', value: true })))).toMatchObject(expected);
  });

  test.each([
    ['it has read "up" before', true, 'tcp'],
    ['this is UDP', false, 'udp'],
  ])('is not overruled by an early confirmation if %s', async (_, powered, protocol) => {
    const features = { taken: true, reported: false };
    const script = { version: 2, features, early: true, heartbeatTellsBus: false, powered };
    const { gateway, write, close } = await tunnel(script, protocol);
    gateway.power(false);
    await pass(61_000);
    expect(await write(1)).toBe('NOT_CONFIRMED');
    await close();
  });
});

test('a burst of negative confirmations brings one question a second', async () => {
  const { write, close } = await tunnel({ confirm: () => 'no', busTime: 20 });
  for (const n of range(100)) await write(n);
  expect(network.of(STATE)).toHaveLength(3);
  await close();
});

test('feature requests share the counter with telegrams, in both directions', async () => {
  const { write, close } = await tunnel({ version: 2 });
  await write(1);
  expect([network.of(SET)[0].bytes, network.of(GET)[0].bytes, network.of(REQUEST)[0].bytes[8]]).toEqual([
    bytes('06 10 04 24 00 0d 04 01 00 00 08 00 01'),
    bytes('06 10 04 22 00 0c 04 01 01 00 03 00'),
    2,
  ]);
  expect(network.of(ACK).map((sent) => sent.bytes[8])).toEqual([0, 1, 2]);
  await close();
});

test('a feature info is acknowledged and heeded, padded or not, even from a gateway that announced none', async () => {
  const { states, heard, lost, close } = await tunnel();
  const infos = [
    [3, 0, 0],
    [7, 0, 0, 55],
    [3, 0],
    [3, 0, 1, 0],
  ];
  infos.forEach((info, sequence) => network.inject(frame(INFO, 4, 1, sequence, 0, info)));
  network.inject(frame(RESPONSE, 4, 1, 4, 0, [3, 0, 0]));
  network.inject(frame(REQUEST, 4, 1, 5, 0, indication(9)));
  await pass(5000);
  expect([states, heard, lost]).toEqual([[true, false, true], [9], []]);
  expect(network.of(ACK).map((sent) => sent.bytes[8])).toEqual(range(6));
  await close();
});

test.each([undefined, 1])('a gateway that announces version %s is asked for no feature', async (version) => {
  const { link, close } = await tunnel({ version });
  expect(await outcome(link.readFeature(7))).toBeUndefined();
  expect([network.of(GET), network.of(SET)]).toEqual([[], []]);
  await close();
});

test('one that announces features and ignores them keeps its tunnel, and is not asked on the next', async () => {
  const { write, lost, states, close, reopen } = await tunnel({ version: 2, features: { taken: false } });
  expect([await write(1), await write(2), lost, states]).toEqual(['confirmed', 'confirmed', [], [true]]);
  await close();
  const next = await reopen();
  await pass(5000);
  expect(network.of(SET)).toHaveLength(2);
  await outcome(next.close());
});

test('a telegram that the gateway takes for a repeat of a feature request is not called delivered', async () => {
  network.down = (sent) => ([ACK, RESPONSE].includes(typeOf(sent)) ? LOST : [1]);
  const { gateway, write, close } = await tunnel({ version: 2 });
  await pass(1100);
  // The response would end the tunnel by going unacknowledged; this gateway sends none.
  gateway.tunnel.outbox = [];
  network.down = () => [1];
  expect([await write(1), await write(2), gateway.bus.map(({ n }) => n)]).toEqual([
    'DELIVERY_UNKNOWN',
    'confirmed',
    [2],
  ]);
  await close();
});

test('a response that comes after its ACKs were lost puts the counter right', async () => {
  network.down = (sent) => ({ [ACK]: LOST, [RESPONSE]: [2500] })[typeOf(sent)] ?? [1];
  const { gateway, write, close } = await tunnel({ version: 2 });
  // This gateway is patient enough to keep the tunnel.
  gateway.tunnel.cancelRepeat();
  await pass(2600);
  network.down = () => [1];
  expect([await write(1), gateway.bus.length]).toEqual(['confirmed', 1]);
  await close();
});

test('a write waits in the queue for a feature request, and leaves with its ACK', async () => {
  network.down = first(ACK, [300]);
  const { write, onBus } = await connected({}, (gateway) => (gateway.version = 2));
  await until(() => network.of(SET).length === 1);
  const [late, patient] = [write(1, { deadline: 100 }), write(2)];
  expect([await outcome(late), await outcome(patient), onBus()]).toEqual(['EXPIRED', 'confirmed', [2]]);
  expect(network.of(REQUEST)[0].at - network.of(SET)[0].at).toBeLessThan(310);
});

test('a lost feature request is repeated', async () => {
  network.up = first(SET, LOST);
  const { gateway, close } = await tunnel({ version: 2 });
  await pass(1100);
  expect(gateway.tunnel.wantsInfo).toBe(true);
  await close();
});

describe('after a stall', () => {
  test('a gateway that has forgotten the tunnel is noticed at once', async () => {
    const { connection, gateway } = await connected();
    await pass(5000);
    gateway.reboot();
    // As after a suspend, only the wall clock has moved.
    vi.setSystemTime(Date.now() + 3000);
    await until(() => connection.stats.reconnects === 1, 1100);
  });

  test('one that still knows it costs a single heartbeat', async () => {
    await connected();
    await pass(5000);
    const steady = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => steady() + 3000);
    onTestFinished(() => clock.mockRestore());
    await pass(20_000);
    expect([network.of(STATE).length, network.of(CONNECT).length]).toEqual([2, 1]);
    clock.mockRestore();
  });
});
