import { describe, expect, test } from 'vitest';
import { bytes } from '../support/bytes';
import { GATEWAY, network, outcome, pass, until } from './fake-network';
import { first, LOST, useRig } from './rig';
import {
  CONNECT,
  CONNECTED,
  DISCONNECT,
  frame,
  indication,
  REQUEST,
  STATE,
  STATE_ANSWER,
} from './scripted-gateway';

const { start, connected } = useRig();
const set = (script) => (gateway) => Object.assign(gateway, script);
const namesZero = (sent) => sent.bytes.readUInt16BE(14) === 0;

describe('a gateway that answers from its other address', () => {
  const from = { address: '10.0.0.7', port: 3671 };

  test.each(['00 00 00 00 00 00', '0a 00 00 07 0e 57'])('works, announcing %s', async (data) => {
    network.up = (_sent, to) => (to.address === GATEWAY.address ? [1] : LOST);
    const dataEndpoint = bytes(`08 01 ${data}`);
    const { connection, gateway, write, heard, errors } = await connected({}, set({ from, dataEndpoint }));
    gateway.tell(indication(5));
    await pass(10);
    expect([await outcome(write(1)), heard]).toEqual(['confirmed', [5]]);
    await pass(130_000);
    await outcome(connection.close());
    expect([errors, gateway.tunnels.size]).toEqual([[], 0]);
  });

  test('is heard when it refuses', async () => {
    const { errors } = start({}, set({ from, refuse: () => 0x24 }));
    await pass(100);
    expect(errors[0].code).toBe('NO_FREE_TUNNEL');
  });

  test('but another host and port is a stranger', async () => {
    const { connection } = start({}, set({ from: { ...from, port: 5000 } }));
    await pass(500);
    expect([connection.state, connection.stats.droppedBy]).toEqual(['connecting', { foreignHost: 1 }]);
  });
});

describe('a slow gateway', () => {
  test.each([1500, 6000, 10_000])('may take %i ms, and keeps one tunnel for us', async (connectDelay) => {
    const { connection, gateway, errors } = await connected({}, set({ connectDelay }));
    await pass(3000);
    expect([[...gateway.tunnels.keys()], errors]).toEqual([[connection.channel_id], []]);
  });

  test('gets every tunnel back before a short program ends', async () => {
    const { connection, gateway, write } = await connected({}, set({ connectDelay: 6000 }));
    await outcome(write(1));
    await outcome(connection.close());
    expect([network.of(CONNECT).length, gateway.tunnels.size]).toEqual([3, 0]);
  });

  test.each([
    ['is closed first', 6000, 2500],
    ['has timed out', 11_000, 10_600],
  ])('gets its tunnels back when the attempt %s', async (_, connectDelay, closeAt) => {
    const { connection, gateway } = start({ nat: true }, set({ connectDelay }));
    await pass(closeAt);
    await outcome(connection.close());
    expect(performance.now()).toBeLessThan(closeAt + 600);
    await pass(25_000);
    expect([gateway.tunnels.size, network.lingering.size]).toEqual([0, 0]);
  });

  test('gets back a grant that a refusal overtook', async () => {
    network.down = first(CONNECTED, [1300]);
    const { gateway, connection } = start({}, (script) => (script.refuse = () => (script.tunnel ? 0x24 : 0)));
    await until(() => connection.state === 'idle', 4000);
    expect([...gateway.tunnels.keys()]).toEqual([2]);
  });

  test('a grant that comes twice does not end our tunnel', async () => {
    network.down = first(CONNECTED, [1, 50]);
    await connected();
    await pass(1000);
    expect(network.of(DISCONNECT)).toEqual([]);
  });
});

describe('the endpoint in a heartbeat', () => {
  const onlyReal = set({ answersHeartbeat: (zero) => !zero, confirm: () => 'never' });

  test('becomes the real one for a gateway that answers no other, and stays so on the next tunnel', async () => {
    const { connection, gateway, write, errors } = await connected({}, onlyReal);
    expect(await outcome(write(1))).toBe('acknowledged');
    await pass(200_000);
    expect(errors).toEqual([]);
    network.sent = [];
    gateway.hangUp();
    await pass(200_000);
    expect([network.of(STATE).some(namesZero), connection.stats.reconnects]).toEqual([false, 1]);
  });

  test('stays zero behind NAT, although an answer was late', async () => {
    network.down = first(STATE_ANSWER, [10_500], LOST);
    const { errors } = await connected({}, set({ answersHeartbeat: (zero) => zero }));
    await pass(200_000);
    network.sent = [];
    await pass(200_000);
    expect([new Set(network.of(STATE).map(namesZero)), errors]).toEqual([new Set([true]), []]);
  });

  test('is not changed against the option nat', async () => {
    await connected({ nat: true }, onlyReal);
    await pass(100_000);
    expect(network.of(STATE).every(namesZero)).toBe(true);
  });
});

test.each(['udp', 'tcp'])(
  'over %s, a tunnel with another address is given back and named',
  async (protocol) => {
    network.up = first(DISCONNECT, LOST);
    const { connection, gateway, errors } = start({ protocol, tunnelAddress: '1.1.3' });
    await until(() => errors.length > 0);
    await pass(5);
    expect(errors).toEqual([
      { code: 'TUNNEL_ADDRESS_UNAVAILABLE', text: expect.stringMatching(/1\.1\.3.*1\.1\.127/) },
    ]);
    expect([connection.state, gateway.tunnels.size]).toEqual(['connecting', 0]);
  },
);

test('over TCP, the answer to a heartbeat from before a telegram does not stand in for its ACK', async () => {
  const { gateway, write, onBus } = await connected({ protocol: 'tcp' }, set({ confirm: () => 'never' }));
  await outcome(write(1));
  await pass(100);
  gateway.alive = false;
  network.sent = [];
  await until(() => network.of(STATE).length === 1);
  const lost = write(2, { resend: false });
  await pass(100);
  network.inject(frame(STATE_ANSWER, 1, 0));
  expect([await outcome(lost), onBus()]).toEqual(['DELIVERY_UNKNOWN', [1]]);
});

test('telegrams and confirmations with a check byte, or with the length 0 of KNX RF, are understood', async () => {
  const { gateway, write, heard, connection } = await connected();
  const radio = (cemi) => Buffer.concat([cemi.subarray(0, 8), Buffer.of(0), cemi.subarray(9)]);
  for (const distort of [(cemi) => Buffer.concat([cemi, Buffer.of(0x5a)]), radio]) {
    gateway.distort = distort;
    gateway.tell(indication(0x0c1a));
    expect(await outcome(write(1))).toBe('confirmed');
  }
  expect([heard, connection.stats.dropped, network.of(REQUEST).length]).toEqual([[0x0c1a, 0x0c1a], 0, 2]);
});
