import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi, type TestContext } from 'vitest';
import { needProgram } from '../support/needs';
import { run, scratch, start } from '../support/process';

export const GATEWAY = '192.168.77.1';
const SOCKET = 'ip:127.0.0.1';
const PROBE = '0/0/1';

// Tunnels and knxtool's connections get the addresses from 1.1.200 on.
const configuration = ({ clients = 50, routing = true }) => `
[main]
name = interop
addr = 1.1.0
client-addrs = 1.1.200:${clients}
connections = knxnet,tools,line

[knxnet]
server = ets_router
interface = knx0
discover = true
tunnel = tunnelling
${routing ? 'router = routing' : ''}
[tunnelling]
${routing ? '[routing]' : ''}

[tools]
server = knxd_tcp
systemd-ignore = false

[line]
driver = dummy
filters = log
`;

export const until = <T>(check: () => T) => vi.waitFor(check, { timeout: 25_000, interval: 20 });

export async function knxtool(command: string, ...args: string[]): Promise<void> {
  const { status, stderr } = await run('knxtool', [command, SOCKET, ...args]);
  expect(status, stderr).toBe(0);
}

/**
 * Starts knxd on knx0, to end with the test. It confirms a telegram on queueing it, and with `routing` its
 * queue moves some 40 telegrams a second; without, it passes each one on at once.
 */
export async function startKnxd(context: TestContext, options = {}) {
  needProgram(context, 'knxtool');
  const file = join(scratch(), 'knxd.ini');
  writeFileSync(file, configuration(options));
  const { child, output, exited } = start(needProgram(context, 'knxd'), [file]);
  const kill = async () => {
    child.kill('SIGKILL');
    await exited;
  };
  // The next test needs its ports.
  context.onTestFinished(kill);
  await until(() => knxtool('groupswrite', PROBE, '0'));
  return { child, output, kill };
}

/** Listens with knxtool, and gives its lines so far, such as `Write from 1.1.9 to 1/2/3: 0C 65`. */
export async function watchBus(): Promise<() => string[]> {
  const { output } = start('knxtool', ['groupsocketlisten', SOCKET]);
  await until(async () => {
    await knxtool('groupswrite', PROBE, '0');
    expect(output.stdout).toContain(PROBE);
  });
  return () =>
    output.stdout
      .split('\n')
      .slice(0, -1)
      .filter((line) => !line.includes(` to ${PROBE}:`))
      .map((line) => line.trim());
}
