// The service starts before its network does.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { inPrivateNetwork } from '../support/private-network';
import { run, runCli, scratch, startCli } from '../support/process';
import { simulated } from '../support/simulated';

const ip = async (line: string) => expect(await run('ip', line.split(' '))).toMatchObject({ status: 0 });

inPrivateNetwork(__filename, () => {
  test('it waits for its interface, its own address, and a gateway that answers the search', async () => {
    const commands = [
      startCli(['gateway', '--interface', 'late0', '--listen', '10.77.0.1:3700']),
      startCli(['serve', '--interface', 'late0', '--gateway', '10.77.0.1']),
    ];
    await commands[0].printed(/this host has no such address/);
    await commands[1].printed(/no network interface 'late0'/);
    const [url] = await commands[1].printed(/http:\S+/);
    expect([url, (await fetch(url)).status]).toEqual(['http://127.0.0.1:8671/', 200]);

    await ip('link add late0 type veth peer name late1');
    onTestFinished(() => ip('link del late0'));
    for (const line of ['addr add 10.77.0.1/24 dev late0', 'link set late1 up', 'link set late0 up'])
      await ip(line);
    const { simulator } = await simulated({ host: '10.77.0.1', port: 3671, discovery: true });
    await commands[0].printed(/Using the gateway .* at 10.77.0.1:3671/);
    await commands[0].printed(/Listening on 10.77.0.1:3700/);
    await expect.poll(() => simulator.tunnels.length, { timeout: 40_000 }).toBe(2);
    for (const { child } of commands) child.kill();
    for (const { exited } of commands) expect((await exited).status).toBe(0);

    const cwd = scratch();
    expect((await runCli(['init', '--interface', 'late0'], { cwd })).status).toBe(0);
    expect(readFileSync(join(cwd, 'knxwire.yaml'), 'utf8')).toMatch(/^gateway: 10.77.0.1$/m);
  }, 120_000);
});
