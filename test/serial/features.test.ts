// What is built on a link, over a real socket to a simulated module.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Connection } from '../../src';
import { startGateway } from '../../src/gateway';
import { Management } from '../../src/management';
import { codeBlocks } from '../support/docs';
import { recordingLogger } from '../support/logger';
import { runCli, runProgram, startCli } from '../support/process';
import { opened, simulated } from '../support/simulated';
import { bridged } from './bridge';
import { PROTOCOLS, toCemi, toTp1, written } from './modules';

const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

/** A module whose bus is that of a simulator. It has the address of the tunnel that joins the two. */
async function inHouse(protocol: string, options = {}) {
  const { simulator, spec } = await simulated({ tunnels: ['1.1.250'], ...options });
  const { connection: wire } = await opened(spec);
  const { module, serial } = await bridged(protocol);
  module.transmit = (frame) => !!wire.sendCemi(toCemi(0x11, frame)).catch(() => {});
  wire.on('cemi', ({ cemi }) => cemi[0] === 0x29 && module.receive(toTp1(cemi)));
  return { simulator, module, spec: { serial, physAddr: '1.1.250' } };
}

describe.each(PROTOCOLS)('%s', (protocol) => {
  test('reads values and manages devices', async () => {
    const { simulator, spec } = await inHouse(protocol);
    const { connection } = await opened({ ...spec, addressBook: simulator.addressBook });
    expect(await connection.write('Kitchen light', true)).toBe('confirmed');
    expect(await connection.readValue('Kitchen light status')).toBe(true);
    const management = new Management(connection);
    expect((await management.info('1.1.3')).serialNumber).toBe(simulator.device('1.1.3').serialNumber);
    await management.close();
  });

  test('Data Secure works both ways', async () => {
    const [one, other] = [await bridged(protocol), await bridged(protocol)];
    other.module.properties?.set('0|58', [7]);
    one.module.transmit = (frame) => !other.module.receive(frame);
    other.module.transmit = (frame) => !one.module.receive(frame);
    const secure = { groupKeys: { '1/2/3': '00'.repeat(15) + '01' }, senders: ['1.1.250', '1.1.7'] };
    const { connection: first } = await opened({ serial: one.serial, physAddr: '1.1.250', secure });
    const { connection: second } = await opened({ serial: other.serial, physAddr: '1.1.7', secure });
    const heard = [];
    for (const connection of [first, second])
      connection.on('GroupValue_Write', (source, _to, data) => heard.push(`${source} ${data}`));
    expect(await first.writeRaw('1/2/3', Buffer.from('open sesame'))).toBe('confirmed');
    await until(() => expect(heard).toHaveLength(1));
    await second.writeRaw('1/2/3', Buffer.from('opened'));
    await until(() => expect(heard).toEqual(['1.1.250 open sesame', '1.1.7 opened']));
    expect(one.module.sent[0].frame.includes('sesame')).toBe(false);
  });

  test("a gateway in front of it passes on the module's word, and nothing else", async () => {
    const { module, serial, hangUp } = await bridged(protocol);
    const gateway = await startGateway({ upstream: { serial, logger: recordingLogger() }, port: 0 });
    onTestFinished(() => gateway.close());
    const { connection } = await opened({ ipAddr: gateway.host, ipPort: gateway.port });
    const heard = [];
    connection.on('GroupValue_Write', (source) => heard.push(source));
    module.busTime = 30;
    expect([await connection.write('1/2/3', true), module.sent.length]).toEqual(['confirmed', 1]);
    module.transmit = () => false;
    await expect(connection.write('1/2/3', false)).rejects.toMatchObject({ code: 'NOT_CONFIRMED' });
    module.receive(written(1));
    await until(() => expect(heard).toEqual(['1.1.5']));

    module.transmit = () => (hangUp(), true);
    await expect(connection.write('1/2/4', true)).rejects.toMatchObject({ code: 'NOT_CONFIRMED' });
    module.transmit = () => true;
    await until(() => expect([gateway.busConnected, connection.busConnected]).toEqual([true, true]));
    expect([await connection.write('1/2/5', true), module.sent.length, connection.stats.reconnects]).toEqual([
      'confirmed',
      4,
      0,
    ]);
  });
});

describe('the option', () => {
  const serial = { path: '/dev/module', protocol: 'ft12' };
  test.each([
    [{ serial: '/dev/ttyAMA0' }, /must be an object/],
    [{ serial: 'tpuart:COM3' }, /must be an object/],
    [{ serial: { path: '/dev/module' } }, /protocol must be one of ft12, tpuart, ncn5120/],
    [{ serial: { protocol: 'ft12' } }, /path must be a port/],
    [{ serial: { ...serial, baud: 9600 } }, /unknown serial option 'baud'/],
    [{ serial: { ...serial, parity: 'odd' } }, /parity must be/],
    [{ serial: { ...serial, path: 'tcp://127.0.0.1' } }, /tcp:\/\/host:port/],
    [{ serial: { ...serial, path: 'tcp://127.0.0.1:1', baudRate: 9600 } }, /set on the bridge/],
    [{ serial, ipAddr: '127.0.0.1' }, /serial and ipAddr exclude/],
  ])('refuses %j', (options, message) => {
    const failure = expect.objectContaining({
      code: 'INVALID_OPTION',
      message: expect.stringMatching(message),
    });
    expect(() => Connection({ ...options, manualConnect: true })).toThrow(failure);
  });

  test('a serial number in the configuration of an old program is ignored', () => {
    const logger = recordingLogger();
    const connection = Connection({ ipAddr: '127.0.0.1', serial: 'A-1234', manualConnect: true, logger });
    expect([connection.useTunneling, logger.lines]).toEqual([true, [expect.stringMatching(/ignored/)]]);
  });
});

test('the commands take --serial and KNX_SERIAL', async () => {
  const { module, flag, serial } = await bridged('tpuart');
  const monitor = startCli(['monitor', '-n', '1'], { env: { KNX_SERIAL: flag } });
  await monitor.printed(/Listening/);
  module.receive(written(0x0c1a));
  expect(await monitor.exited).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/1\.1\.5.*1\/2\/3/),
    stderr: expect.stringContaining(`to ${serial.path} as 15.15.15`),
  });
  const wrong = await runCli(['write', '1/2/3', 'on', '--serial', '/dev/ttyAMA0']);
  expect([wrong.status, wrong.stderr]).toEqual([2, expect.stringContaining('such as ft12:/dev/ttyAMA0')]);
});

test('the example of the manual runs', async () => {
  const { serial } = await bridged('ft12');
  const [example] = codeBlocks('docs/serial.md');
  expect(example).toContain("'/dev/ttyAMA0'");
  const { status, stdout } = await runProgram(example.replace('/dev/ttyAMA0', serial.path));
  expect([status, stdout]).toEqual([0, '1.1.250\nconfirmed\n']);
});
