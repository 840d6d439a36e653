import { expect, test } from 'vitest';
import { register } from '../../src/cli/commands/gateway';
import { runHere } from '../cli/run-here';
import { until } from '../simulator/client';
import { codeBlocks } from '../support/docs';
import { runCli, runProgram, startCli } from '../support/process';
import { opened, simulated } from '../support/simulated';
import { cemiClient, numbered } from './support';

async function started(gateway, args = [], env = {}) {
  const command = startCli(['gateway', '--gateway', gateway, '--listen', '127.0.0.1:0', ...args], { env });
  const [, port] = await command.printed(/Listening on 127\.0\.0\.1:(\d+)/);
  return { command, host: '127.0.0.1', port: Number(port) };
}

test('the example of the manual prints what its comments say, and ends by itself', async () => {
  const [example] = codeBlocks('docs/gateway.md');
  expect(await runProgram(example)).toEqual({ status: 0, stdout: 'confirmed\ntrue\n', stderr: '' });
});

test('killed during a burst, it has confirmed nothing that did not reach the bus', async () => {
  const { simulator, bus, gateway } = await simulated({ tunnels: 1, faults: { busDelay: 20 } });
  const server = await started(gateway);
  const clients = [await cemiClient(server), await cemiClient(server)];
  for (let n = 0; n < 100; n++) clients[n % 2].send(numbered(1, n));
  await until(() => bus.length >= 5);
  server.command.child.kill('SIGKILL');
  // What the upstream still held does not count.
  simulator.reboot();
  await Promise.all(clients.map(({ raw }) => raw.closed));

  const confirmed = clients
    .flatMap(({ raw }) => raw.inbox)
    .filter((text) => text.includes(' 2e 00 bc '))
    .map((text) => Number.parseInt(text.slice(-2), 16));
  expect(confirmed.length).toBeGreaterThanOrEqual(4);
  expect(bus.length).toBeLessThan(100);
  expect(bus.map(({ data }) => data[1])).toEqual(expect.arrayContaining(confirmed));
});

test('it demands security, tells what happens, and frees its upstream at Ctrl-C', async () => {
  const { simulator, gateway } = await simulated();
  const env = { KNX_CLIENT_PASSWORD: 'first secret', KNX_DEVICE_AUTHENTICATION: 'second secret' };
  const flags = ['--client-user', '2', '--tunnels', '1.2.3,1.2.4', '--allow', '127.0.0.0/8', '--json'];
  const { command, host, port } = await started(gateway, flags, env);
  const secure = { userId: 2, userPassword: 'first secret', deviceAuthentication: 'second secret' };
  const { connection } = await opened({ ipAddr: host, ipPort: port, secure });
  expect(await connection.write('1/0/1', true, '1.001')).toBe('confirmed');
  simulator.hangUp();
  await command.printed(/The bus is down[^]*The bus is back/);
  await connection.close();
  command.child.kill('SIGINT');

  const { status, stdout, stderr } = await command.exited;
  expect([status, simulator.tunnels]).toEqual([0, []]);
  expect(stderr).toMatch(
    /\(secure TCP tunnels\)[^]*Tunnel 1\.2\.3 opened[^]*closed: the client disconnected/,
  );
  expect(stdout + stderr).not.toContain('secret');
  const events = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).event);
  expect(events).toEqual(['tunnelOpened', 'busConnected', 'busConnected', 'tunnelClosed']);
});

test('it starts before its upstream, and gives up only when it is told to', async () => {
  const { simulator, bus, gateway } = await simulated({ faults: { noFreeTunnel: true } });
  const [server, impatient] = await Promise.all([
    started(gateway, ['--hide-outages']),
    runCli(['gateway', '--gateway', gateway, '--listen', '127.0.0.1:0', '--connect-timeout', '100']),
  ]);
  expect(impatient.status).toBe(1);
  const client = await cemiClient(server);
  simulator.setFaults({});
  await server.command.printed(/Connected to the bus/);
  expect(await client.ask(numbered(1, 7))).toMatch(/^2e 00 bc/);
  expect(bus).toHaveLength(1);
});

test.for([
  [['--listen', '127.0.0.1:99999'], /ADDRESS:PORT/],
  [['--client-user', '2'], /needs --client-password/],
  [['--allow', 'home'], /such as 192/],
] as const)('the mistake %j gets one line', async ([flags, message]) => {
  const { status, stderr } = await runHere(register, ['gateway', '--gateway', '127.0.0.1:9', ...flags]);
  expect([status, stderr.trim().split('\n')]).toEqual([2, [expect.stringMatching(message)]]);
});
