// Routing on a host whose interfaces come and go. knx0 has the multicast route, and knx1 is another network.
import { execFileSync } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { Connection } from '../../src/connection';
import { TIMING } from '../../src/link/timing';
import { bytes } from '../support/bytes';
import { recordingLogger } from '../support/logger';
import { inPrivateNetwork } from '../support/private-network';

vi.mock('node:os', async (original) => {
  const real = await original();
  return { ...real, networkInterfaces: vi.fn(real.networkInterfaces) };
});

const LAN = '192.168.77.1';
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 20 });
const ip = (...lines) => execFileSync('ip', ['-force', '-batch', '-'], { input: lines.join('\n') });
const ROUTE = 'route replace 224.0.0.0/4 dev knx0';
const create = (name, address) => [
  `link add ${name} type veth peer name to-${name}`,
  `address add ${address}/24 dev ${name}`,
  `link set to-${name} up`,
  `link set ${name} up`,
];
const isUp = (...names) =>
  eventually(() => expect(Object.keys(networkInterfaces())).toEqual(expect.arrayContaining(names)));

function routing(options = {}) {
  const connection = new Connection({ logger: recordingLogger(), ...options });
  const errors = [];
  connection.on('error', (_text, error) => errors.push(error.message));
  onTestFinished(() => connection.close());
  const isOn = (address) =>
    eventually(() => expect([connection.state, connection.localAddress]).toEqual(['idle', address]));
  const waits = (reason) =>
    eventually(() =>
      expect([connection.state, errors.at(-1)]).toEqual(['connecting', expect.stringMatching(reason)]),
    );

  /** Sends telegrams on the network of `address` until one is heard. */
  async function hears(address) {
    let heard = false;
    connection.once('event_1/2/3', () => (heard = true));
    const socket = createSocket('udp4');
    await once(socket.bind(0, address), 'listening');
    socket.setMulticastInterface(address);
    await eventually(() => {
      socket.send(bytes('06 10 05 30 00 11 29 00 bc e0 11 01 0a 03 01 00 81'), 3671, '224.0.23.12');
      expect(heard).toBe(true);
    }).finally(() => socket.close());
  }
  return { connection, errors, isOn, waits, hears };
}

inPrivateNetwork(__filename, () => {
  // Sockets and interfaces are real here, so the waits are cut short in place of a fake clock.
  Object.assign(TIMING, { interfaceCheck: 30, firstBackOff: 30, longestBackOff: 60, hurriedBackOff: 60 });

  beforeEach(async () => {
    const present = execFileSync('ip', ['-brief', 'link'], { encoding: 'utf8' });
    const old = ['knx0', 'knx1', 'docker0', 'usb0'].filter((name) =>
      new RegExp(`^${name}@`, 'm').test(present),
    );
    ip(...old.map((name) => `link delete ${name}`));
    ip(...create('docker0', '172.17.0.1'), ...create('knx0', LAN), ...create('knx1', '192.168.78.1'), ROUTE);
    await isUp('docker0', 'knx0', 'knx1');
  });
  afterEach(() => void vi.mocked(networkInterfaces).mockReset());

  test.each([
    ['is switched off', ['link set knx0 down'], ['link set knx0 up', ROUTE]],
    ['loses its cable', ['link set to-knx0 down'], ['link set to-knx0 up']],
    [
      'loses its route to another',
      ['link set knx0 down', 'route add default dev knx1'],
      ['link set knx0 up'],
    ],
  ])('when the interface %s, routing says so and writes wait for it', async (_, away, back) => {
    const { connection, isOn, waits, hears } = routing();
    await isOn(LAN);
    ip(...away);
    await waits(/waiting for the network interface knx0/);
    const write = connection.write('1/0/1', true).then((result) => [result, connection.localAddress]);
    ip(...back);
    expect(await write).toEqual(['sent', LAN]);
    await hears(LAN);
  });

  test('a write just after the cable was pulled is not called sent', async () => {
    Object.assign(TIMING, { interfaceCheck: 60_000, interfaceFresh: 0 });
    onTestFinished(() => void Object.assign(TIMING, { interfaceCheck: 30 }));
    const { connection, isOn } = routing({ maxOfflineWait: 100 });
    await isOn(LAN);
    ip('link set to-knx0 down');
    await eventually(() => expect(networkInterfaces().knx0).toBeUndefined());
    await expect(connection.write('1/0/1', true)).rejects.toMatchObject({ code: 'EXPIRED' });
  });

  test.each([{}, { interface: 'knx0' }])(
    'with %j an interface that is created anew is joined again',
    async (options) => {
      const { connection, isOn, hears } = routing(options);
      await isOn(LAN);
      // The checks must not see the gap.
      vi.mocked(networkInterfaces).mockReturnValue(networkInterfaces());
      ip('link delete knx0', ...create('knx0', LAN), ROUTE);
      await hears(LAN);
      expect(connection.stats.reconnects).toBe(1);
    },
  );

  test.each([
    ['a new address', 'knx0', '10.9.8.7'],
    ['a new name', 'usb0', '192.168.77.9'],
  ])('the network is followed to %s', async (_, name, address) => {
    const { isOn, hears } = routing();
    await isOn(LAN);
    ip('link delete knx0', ...create(name, address));
    await isOn(address);
    await hears(address);
  });

  test('at boot, a container bridge is not taken for the network', async () => {
    ip('link set knx0 down', 'link set knx1 down');
    const { isOn, waits, hears } = routing();
    await waits(/apart from docker0/);
    ip('link set knx0 up');
    await isOn(LAN);
    await hears(LAN);
  });

  test.each([
    ['was a guess', []],
    ['had the only route', ['route add default dev knx1']],
  ])('an interface that %s at boot gives way to the late one with the route', async (_, before) => {
    ip('link set knx0 down', ...before);
    const { isOn } = routing();
    await isOn('192.168.78.1');
    ip('link set knx0 up', ROUTE);
    await isOn(LAN);
  });

  test('but not once KNX was heard on it', async () => {
    ip('link set knx0 down');
    const { connection, isOn, hears } = routing();
    await isOn('192.168.78.1');
    await hears('192.168.78.1');
    ip('link set knx0 up', ROUTE);
    await isUp('knx0');
    const checks = vi.mocked(networkInterfaces).mock.calls;
    const before = checks.length;
    await eventually(() => expect(checks.length).toBeGreaterThan(before + 5));
    expect([connection.localAddress, connection.stats.reconnects]).toEqual(['192.168.78.1', 0]);
  });

  test('a guess between two networks is a warning', async () => {
    ip('route delete 224.0.0.0/4');
    const { isOn, errors } = routing();
    await isOn(LAN);
    expect(errors).toEqual([expect.stringMatching(/uses knx0; if KNX is on knx1, set the option interface/)]);
  });

  test('a system that cannot list its interfaces for a while does no harm', async () => {
    const { connection, isOn, hears, errors } = routing();
    await isOn(LAN);
    const failing = vi
      .mocked(networkInterfaces)
      .mockClear()
      .mockImplementation(() => {
        throw new Error('EMFILE');
      });
    await eventually(() => expect(failing.mock.calls.length).toBeGreaterThan(5));
    await hears(LAN);
    expect([await connection.write('1/0/1', true), errors]).toEqual(['sent', []]);
  });
});
