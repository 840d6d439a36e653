import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { AddressBook } from '../../src/ets';
import { PLAN } from '../service/bridge/house';
import { needProgram } from '../support/needs';
import { run, scratch, startCli } from '../support/process';
import { simulated } from '../support/simulated';
import { bridged, freePort, startMosquitto, until } from './mosquitto';

vi.setConfig({ testTimeout: 90_000 });

function buildingFile(): string {
  const file = join(scratch(), 'building.json');
  writeFileSync(file, JSON.stringify({ devices: PLAN.devices.slice(0, 2) }));
  return file;
}

test.for(['3.1.1', '5'])('with MQTT %s, commands arrive once and in order', async (version, context) => {
  const broker = await startMosquitto(context);
  await broker.publish('knx/device/switch/set', 'on', '-r');
  const { online, writes, warnings, simulator } = await bridged({ url: broker.url, version });
  await online();
  expect(broker.log()).toContain(`as knxwire-knx (p${version === '5' ? 5 : 2}, c1`);
  expect(warnings).toEqual([expect.stringContaining('retained command')]);
  const heard = await broker.listen();
  await broker.publish('knx/device/switch/set', '', '-r');

  const values = Array.from({ length: 60 }, (_, value) => value);
  await broker.publish(
    'knx/address/2/0/1/set',
    values.map((value) => JSON.stringify({ value, id: value })),
  );
  await until(() =>
    expect(heard.on('knx/address/2/0/1/result')).toEqual(values.map((id) => ({ id, result: 'confirmed' }))),
  );
  expect(writes()).toEqual(values.map((value) => `2/0/1=${value.toString(16).padStart(4, '0')}`));
  expect(heard.on('knx/address/2/0/1').map(({ value }) => value)).toEqual(values);

  await broker.publish('knx/device/dimmer/set', '40%');
  await until(() => expect(heard.last('knx/device/dimmer')).toEqual({ on: true, brightness: 40 }));
  simulator.actuator('outside').operate({ value: -3 });
  await broker.publish('knx/address/1/1/50/get', '');
  await broker.publish('knx/device/outside/get', '{"id":1}');
  await until(() =>
    expect(heard.on('knx/address/1/1/50/result')).toEqual([{ result: 'answered', value: -3 }]),
  );
  await until(() =>
    expect(heard.on('knx/device/outside/result')).toEqual([
      { id: 1, result: 'answered', value: { value: -3 } },
    ]),
  );
  expect(heard.last('knx/devices')[0]).toMatchObject({
    id: 'switch',
    name: PLAN.devices[0].name,
    kind: 'BinarySwitch',
  });
  expect(writes()).toHaveLength(61);
});

test('state converges after killing broker, gateway and bridge in turn', async (context) => {
  const broker = await startMosquitto(context);
  const { simulator, gateway, bus } = await simulated({ building: { devices: PLAN.devices.slice(0, 2) } });
  const lamp = simulator.actuator('dimmer');
  const args = ['bridge', '--building', buildingFile(), '-g', gateway, '--mqtt', broker.url, '--no-config'];
  let bridge = startCli(args);
  const shows = (brightness: number) =>
    until(async () =>
      expect(await broker.retained()).toMatchObject({
        'knx/status': 'online',
        'knx/bus': 'online',
        'knx/device/dimmer': { brightness },
      }),
    );
  lamp.operate({ brightness: 10 });
  await shows(10);

  await broker.kill();
  await bridge.printed(/was lost/);
  for (const brightness of [11, 12, 13, 20]) lamp.operate({ brightness });
  await bridge.printed(/cannot be reached/);
  await broker.start();
  const heard = await broker.listen();
  await shows(20);
  await heard.caughtUp();
  expect(heard.on('knx/device/dimmer')).toEqual([{ on: true, brightness: 20 }]);

  simulator.setFaults({ noFreeTunnel: true });
  simulator.hangUp();
  await until(() => expect(heard.last('knx/bus')).toBe('offline'));
  await broker.publish('knx/device/dimmer/set', 'off');
  await until(() => expect(heard.last('knx/device/dimmer/result')).toMatchObject({ error: 'BUS_DOWN' }));
  lamp.operate({ brightness: 30 });
  simulator.setFaults({ noFreeTunnel: false });
  await shows(30);

  bridge.child.kill('SIGKILL');
  await until(() => expect(heard.last('knx/status')).toBe('offline'));
  await broker.publish('knx/device/dimmer/set', 'off');
  lamp.operate({ brightness: 40 });
  simulator.reboot();
  bridge = startCli(args);
  await shows(40);

  bridge.child.kill('SIGTERM');
  expect(await bridge.exited).toMatchObject({ status: 0, stdout: '' });
  expect(await broker.retained()).toMatchObject({ 'knx/status': 'offline', 'knx/bus': 'offline' });
  expect(broker.log()).toContain('Client knxwire-knx disconnected.');
  expect(simulator.tunnels).toEqual([]);
  expect(bus.filter(({ service }) => service !== 'GroupValue_Read')).toEqual([]);
});

test('a command that lay in the network during a stall is not carried out', async (context) => {
  const broker = await startMosquitto(context);
  const { gateway, simulator } = await simulated({ building: { devices: PLAN.devices.slice(0, 2) } });
  const bridge = startCli([
    'bridge',
    '--building',
    buildingFile(),
    '-g',
    gateway,
    '--mqtt',
    broker.url,
    '--no-config',
  ]);
  const heard = await broker.listen();
  await until(() => expect([heard.last('knx/status'), heard.last('knx/bus')]).toEqual(['online', 'online']));
  bridge.child.kill('SIGSTOP');
  await broker.publish('knx/device/switch/set', 'on');
  await sleep(6100);
  bridge.child.kill('SIGCONT');
  await until(() => expect(heard.on('knx/device/switch/result')).toMatchObject([{ error: 'EXPIRED' }]));
  expect(simulator.actuator(PLAN.devices[0].name).state).toEqual({ on: false });
  await until(async () => {
    await broker.publish('knx/device/switch/set', 'on');
    expect(heard.last('knx/device/switch/result')).toEqual({ result: 'confirmed' });
  });
});

test("what a removed device left is cleared, and nobody else's topics", async (context) => {
  const broker = await startMosquitto(context);
  const foreign = ['knx/device/mine', 'homeassistant/light/other/lamp/config'];
  for (const topic of foreign) await broker.publish(topic, 'x', '-r');
  const [first, annex] = await Promise.all(
    ['knx', 'knx/annex'].map((topic) => bridged(broker.url, { topic, homeAssistant: true })),
  );
  await Promise.all([first.online(), annex.online()]);
  await first.connection.write('2/0/1', 1);
  // A bridge that still ran could publish the answer to a late read, or publish again what was wrongly cleared.
  await Promise.all([first.bridge.close(), annex.bridge.close()]);
  const before = Object.keys(await broker.retained());
  expect(before).toContain('knx/address/2/0/1');

  const second = await bridged(
    broker.url,
    { homeAssistant: true, plan: { devices: PLAN.devices.slice(0, 1) } },
    new AddressBook([]),
  );
  await second.online();
  const after = Object.keys(await broker.retained());
  const ours = [
    'knx/status',
    'knx/bus',
    'knx/devices',
    'knx/inventory',
    'knx/device/switch',
    'homeassistant/switch/knxwire_knx/switch_on/config',
    'homeassistant/binary_sensor/knxwire_knx/status/config',
    'homeassistant/binary_sensor/knxwire_knx/bus/config',
  ];
  expect(after.toSorted()).toEqual(
    [...ours, ...foreign, ...before.filter((topic) => topic.includes('annex'))].toSorted(),
  );
});

test('a refused login is reported and tried again, and the password is never shown', async (context) => {
  const [passwords, secret] = [join(scratch(), 'passwords'), join(scratch(), 'secret')];
  const allow = (password: string) =>
    run(needProgram(context, 'mosquitto_passwd'), ['-c', '-b', passwords, 'house', password]);
  await allow('other');
  writeFileSync(secret, 'hunter2 ü\n');
  const broker = await startMosquitto(context, [`password_file ${passwords}`]);
  const { gateway } = await simulated({ house: false });
  const args = [
    'bridge',
    '--building',
    buildingFile(),
    '-g',
    gateway,
    '--mqtt',
    broker.url,
    '--mqtt-user',
    'house',
    '-v',
    '--no-config',
  ];
  const bridges = [
    startCli([...args, '--mqtt-password-file', secret]),
    startCli([...args, '--topic', 'annex', '--mqtt-version', '3.1.1'], {
      env: { KNX_MQTT_PASSWORD: 'hunter2 ü' },
    }),
  ];
  for (const bridge of bridges) await bridge.printed(/refused the login of 'house'/);
  await allow('hunter2 ü');
  broker.signal('SIGHUP');
  for (const bridge of bridges) {
    await bridge.printed(/Online/);
    expect(bridge.output.stderr).not.toContain('hunter2');
    expect(bridge.output.stderr.match(/refused/g)).toHaveLength(2);
  }
});

test('a clash of client ids is named', async (context) => {
  const broker = await startMosquitto(context);
  const both = await Promise.all([
    bridged(broker.url, { plan: undefined }),
    bridged(broker.url, { plan: undefined }),
  ]);
  await until(() =>
    expect(both.flatMap(({ warnings }) => warnings).join()).toMatch(/CLIENT_ID_CLASH.*'knxwire-knx'/),
  );
});

test("the broker's access list and size limit are reported, and end no connection", async (context) => {
  const list = join(scratch(), 'acl');
  writeFileSync(list, 'topic readwrite #\ntopic deny knx/device/fan\n');
  const broker = await startMosquitto(context, [
    'allow_anonymous true',
    `acl_file ${list}`,
    'max_packet_size 4000',
  ]);
  const { online, warnings } = await bridged(broker.url);
  await online();
  expect(warnings).toEqual([
    expect.stringMatching(/knx\/devices, which is larger/),
    expect.stringMatching(/Not authorized.*access list/),
  ]);
});

test('TLS works with a private CA and a client certificate, and checks the broker', async (context) => {
  const folder = scratch();
  const file = (name: string) => join(folder, name);
  for (const name of ['ca', 'broker', 'client']) {
    const signer = name === 'ca' ? '' : ` -CA ca.crt -CAkey ca.key -addext subjectAltName=DNS:${name}.test`;
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt${signer}`;
    expect((await run(needProgram(context, 'openssl'), args.split(' '), { cwd: folder })).status).toBe(0);
  }
  const port = await freePort();
  const tls = [
    `cafile ${file('ca.crt')}`,
    `certfile ${file('broker.crt')}`,
    `keyfile ${file('broker.key')}`,
    'require_certificate true',
  ];
  await startMosquitto(context, ['allow_anonymous true', `listener ${port} 127.0.0.1`, ...tls]);
  const { gateway } = await simulated({ house: false });
  const args = [
    'bridge',
    '--building',
    buildingFile(),
    '-g',
    gateway,
    '--mqtt',
    `mqtts://127.0.0.1:${port}`,
    '--no-config',
  ];
  const [ca, name] = [
    ['--mqtt-ca', file('ca.crt')],
    ['--mqtt-server-name', 'broker.test'],
  ];
  const client = ['--mqtt-cert', file('client.crt'), '--mqtt-key', file('client.key')];
  await Promise.all([
    startCli([...args, ...ca, ...name, ...client]).printed(/Online/),
    startCli([...args, ...name, ...client]).printed(/cannot be reached \(self-signed certificate/),
    startCli([...args, ...ca, ...client]).printed(/cannot be reached \(Hostname\/IP does not match/),
    startCli([...args, ...ca, ...name]).printed(/cannot be reached .*certificate required/),
  ]);
});

test('a device is offline while its actuator does not answer, whatever its wall switch does', async (context) => {
  const broker = await startMosquitto(context);
  const linked = (address, group, flags) => ({ address, objects: [{ flags, groupAddresses: [group] }] });
  const devices = [linked('1.1.5', '1/1/1', { transmit: true }), linked('1.1.6', '1/1/1', { write: true })];
  const book = new AddressBook([], { details: { devices, functions: [] } });
  const plan = { devices: PLAN.devices.slice(0, 2) };
  const { simulator, online } = await bridged(
    broker.url,
    { plan, homeAssistant: true, watchDevices: { interval: 300, misses: 2 } },
    book,
  );
  simulator.addDevice({ address: '1.1.6' });
  await online();
  const heard = await broker.listen();
  await until(() => expect(heard.last('knx/device/switch/availability')).toBe('offline'));
  simulator.addDevice({ address: '1.1.5' });
  await until(() => expect(heard.last('knx/device/switch/availability')).toBe('online'));
  expect(heard.last('homeassistant/switch/knxwire_knx/switch_on/config').availability).toContainEqual({
    topic: 'knx/device/switch/availability',
  });
  expect(heard.last('homeassistant/light/knxwire_knx/dimmer_light/config').availability).toHaveLength(2);
});

test('over a WebSocket, availability follows a bus that dies behind a living gateway', async (context) => {
  const port = await freePort();
  const listener = [`listener ${port} 127.0.0.1`, 'protocol websockets', 'socket_domain ipv4'];
  const broker = await startMosquitto(context, ['allow_anonymous true', ...listener]);
  const { simulator, online, writes } = await bridged(`ws://127.0.0.1:${port}`);
  await online();
  const heard = await broker.listen();
  simulator.setFaults({ busOutage: true });
  await until(() => expect(heard.last('knx/bus')).toBe('offline'));
  await broker.publish('knx/device/switch/set', 'on');
  await until(() => expect(heard.on('knx/device/switch/result')).toMatchObject([{ error: 'BUS_DOWN' }]));
  simulator.setFaults({ busOutage: false });
  await until(() => expect(heard.on('knx/bus')).toEqual(['online', 'offline', 'online']));
  expect(writes()).toEqual([]);
});
