import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { register } from '../../src/cli/commands/simulate';
import { simulate, udpClient, udpTunnel } from '../simulator/client';
import { scratch, startCli } from '../support/process';
import { runHere } from './run-here';

async function serve(...flags: string[]) {
  const command = startCli(['simulate', '--port', '0', ...flags]);
  const [, host, port] = await command.printed(/Listening on ([\d.]+):(\d+)/);
  return { command, gateway: { host, port: Number(port) } };
}

test('serves the house on loopback, prints the bus, and hangs up at Ctrl-C', async () => {
  const { command, gateway } = await serve();
  expect(gateway.host).toBe('127.0.0.1');
  const client = await udpTunnel(gateway);
  client.send(client.request(0, '11 00 bc e0 00 00 08 01 01 00 81'));
  await command.printed(/^1\.1\.1 +write +1\/1\/1 +Living room light status +On$/m);
  command.child.kill('SIGINT');
  const { status, stderr } = await command.exited;
  expect(status).toBe(0);
  expect(stderr).toMatch(/2\/1\/0 +9\.001 +Living room temperature/);
  while (!(await client.next()).startsWith('06 10 02 09'));
});

test('serves a project in place of the house', async () => {
  const file = join(scratch(), 'site.csv');
  writeFileSync(file, '"Group name";"Address";"DatapointType"\n"Energy";"1/0/1";"DPST-29-10"\n');
  const { command, gateway } = await serve('--project', file, '--json');
  const client = await udpTunnel(gateway);
  client.send(client.request(0, '11 00 bc e0 00 00 08 01 09 00 80 00 00 00 00 00 00 01 00'));
  client.send(client.request(1, '11 00 bc e0 00 00 08 01 01 00 00'));
  const [line] = await command.printed(/^.*GroupValue_Response.*\n/m);
  expect(JSON.parse(line)).toMatchObject({
    destination: '1/0/1',
    name: 'Energy',
    value: '256',
    data: '0000000000000100',
  });
  expect(command.output.stderr).toContain('Serving 1 group address of');
});

test('passes faults on, and repeats those that come again', async () => {
  const { command, gateway } = await serve('--duplication', '100%', '--no-free-tunnel', '--quiet');
  const client = await udpClient(gateway);
  const refusal = '06 10 02 06 00 08 00 24';
  expect([await client.connect(), await client.next()]).toEqual([refusal, refusal]);
  expect(command.output.stderr.trim().split('\n')).toHaveLength(1);

  const restless = await udpTunnel((await serve('--hang-up-every', '50')).gateway);
  expect(await restless.next()).toMatch(/^06 10 02 09/);
});

test('a mistake gets one line', async () => {
  const { simulator } = await simulate();
  const cases = [
    [['--loss', '10'], 2, /from 0 to 1/],
    [['--port', '0', '--outage-every', '1000'], 2, /--downtime must be shorter/],
    [['--port', `${simulator.port}`], 1, /the port is in use/],
  ] as const;
  for (const [flags, status, message] of cases) {
    const result = await runHere(register, ['simulate', ...flags]);
    expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
    expect(result.stderr.trim()).not.toContain('\n');
  }
});
