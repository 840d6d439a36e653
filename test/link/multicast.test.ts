import { execFileSync } from 'node:child_process';
import { expect, test, vi } from 'vitest';
import { Connection } from '../../src/connection';
import { discover } from '../../src/connection/discover';
import { recordingLogger } from '../support/logger';
import { inPrivateNetwork } from '../support/private-network';
import { runCli, runProgram } from '../support/process';
import { opened, simulated } from '../support/simulated';

const PATIENCE = { timeout: 10_000, interval: 10 };
const ip = (line) => execFileSync('ip', line.split(' '));

inPrivateNetwork(__filename, () => {
  test('with default options it routes, and reads the house', async () => {
    const { bus } = await simulated({ host: '192.168.77.1', routing: true });
    const { connection } = await opened({});
    expect([await connection.write('1/0/1', true), connection.localAddress]).toEqual([
      'sent',
      '192.168.77.1',
    ]);
    expect(await connection.read('1/1/1')).toEqual(Buffer.of(1));
    expect(bus[0]).toMatchObject({
      origin: 'routing',
      source: '15.15.15',
      destination: '1/0/1',
      value: true,
    });
  });

  test('two programs on one host hear each other, and themselves once', async () => {
    const heard = { a: [], b: [] };
    const join = (name) =>
      opened({
        ipPort: 4000,
        handlers: { telegram: ({ destination, local }) => heard[name].push([destination, local]) },
      });
    const [a, b] = [await join('a'), await join('b')];
    await a.connection.write('1/0/1', true);
    await vi.waitFor(() => expect(heard.b).toHaveLength(1), PATIENCE);
    await b.connection.write('1/0/2', true);
    await vi.waitFor(() => expect(heard.a).toHaveLength(2), PATIENCE);
    expect(heard).toEqual({
      a: [
        ['1/0/1', true],
        ['1/0/2', false],
      ],
      b: [
        ['1/0/1', false],
        ['1/0/2', true],
      ],
    });
  });

  test.each(['knx1', '192.168.78.1'])(
    'the interface %s is used although the route goes elsewhere',
    async (name) => {
      await simulated({ host: '192.168.78.1', routing: true });
      const { connection } = await opened({ interface: name });
      expect([await connection.read('1/1/1'), connection.localAddress]).toEqual([
        Buffer.of(0),
        '192.168.78.1',
      ]);
    },
  );

  test('routing on one interface does not hear the other', async () => {
    const heard = [];
    const join = (name) =>
      opened({
        interface: name,
        localEcho: false,
        handlers: { event: (_evt, _src, dest) => heard.push([name, dest]) },
      });
    const [first, second, neighbour] = [await join('knx0'), await join('knx1'), await join('192.168.78.1')];
    await first.connection.write('1/0/1', true);
    await neighbour.connection.write('1/0/2', true);
    await vi.waitFor(
      () => expect(first.connection.stats.dropped + second.connection.stats.received).toBe(2),
      PATIENCE,
    );
    expect(heard).toEqual([['knx1', '1/0/2']]);
  });

  test('an interface that gets its address late is waited for', async () => {
    ip('link add late0 type veth peer name late1');
    const connection = new Connection({ interface: 'late1', manualConnect: true, logger: recordingLogger() });
    ip('link set late0 up');
    ip('link set late1 up');
    const errors = [];
    connection.on('error', (text) => errors.push(text));
    await vi.waitFor(() => connection.Connect(), PATIENCE);
    await vi.waitFor(() => expect(errors[0]).toMatch(/late1.*no IPv4 address/), PATIENCE);
    ip('address add 192.168.79.1/24 dev late1');
    expect(await connection.write('1/0/1', true)).toBe('sent');
    await connection.close();
    ip('link delete late0');
  });

  test('discovery asks on every interface and lists each gateway once', async () => {
    await simulated({ host: '192.168.77.1', routing: true, name: 'First' });
    await simulated({ host: '192.168.78.1', discovery: true, name: 'Second', tunnels: 2 });
    expect(await discover({ timeout: 600 })).toMatchObject([
      { name: 'First', ipAddr: '192.168.77.1', routing: true },
      { name: 'Second', ipAddr: '192.168.78.1', routing: false, tcp: true, freeTunnels: 2 },
    ]);
    const [listed, ambiguous] = await Promise.all([
      runCli(['discover', '--timeout', '800']),
      runCli(['write', '1/0/1', 'on']),
    ]);
    expect(listed.stdout).toMatch(/^Second +192.168.78.1:\d+ +1.0.0 +yes +no +yes +no +2 of 2$/m);
    expect(ambiguous).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/several gateways.*First.*Second/),
    });
  });

  test('a command without --gateway uses the only one there is', async () => {
    const { bus } = await simulated({ host: '192.168.78.1', discovery: true });
    expect((await runCli(['write', '1/0/1', 'on'])).status).toBe(0);
    expect(bus).toMatchObject([{ destination: '1/0/1', value: true }]);
  });

  test('after Disconnect in routing the process exits by itself', async () => {
    const result = await runProgram(`
      const connection = require('knxwire').Connection({ handlers: { connected() {
        connection.write('1/0/1', 1);
        connection.Disconnect(() => console.log(connection.stats.sent));
      } } });`);
    expect(result).toEqual({ status: 0, stdout: '1\n', stderr: '' });
  });
});
