import { expect, test } from 'vitest';
import { inPrivateNetwork } from '../support/private-network';
import { runCli, startCli } from '../support/process';
import { opened } from '../support/simulated';
import { GATEWAY, knxtool, startKnxd, until, watchBus } from './knxd';

const LINKS = [
  { link: 'a tunnel', flags: ['--gateway', GATEWAY], result: 'confirmed' },
  {
    link: 'routing',
    flags: ['--gateway', '224.0.23.12', '--interface', 'knx0'],
    result: 'sent (routing has no confirmation)',
  },
  { link: 'the gateway that a search finds', flags: [], result: 'confirmed' },
];

inPrivateNetwork(__filename, () => {
  test.for(LINKS)(
    'write, read and monitor over $link',
    { timeout: 60_000 },
    async ({ flags, result }, context) => {
      await startKnxd(context);
      const bus = await watchBus();

      const written = await runCli(['write', '2/1/0', '22.5', '--dpt', '9.001', ...flags]);
      expect(written, written.stderr).toMatchObject({ status: 0, stdout: `2/1/0 = 22.5 °C: ${result}\n` });
      await until(() => expect(bus()).toEqual([expect.stringMatching(/^Write from \S+ to 2\/1\/0: 0C 65$/)]));

      const read = runCli(['read', '1/1/1', '--dpt', '1.001', '--json', '--timeout', '20000', ...flags]);
      await until(() => expect(bus()[1]).toMatch(/^Read from \S+ to 1\/1\/1$/));
      await knxtool('groupsresponse', '1/1/1', '1');
      expect((await read).status).toBe(0);
      expect(JSON.parse((await read).stdout)).toMatchObject({ destination: '1/1/1', value: true });

      // Nothing tells a sender when a monitor has begun to listen.
      const monitor = startCli(['monitor', '2/1/*', '--dpt', '9.001', '--count', '1', '--json', ...flags]);
      await until(async () => {
        await knxtool('groupwrite', '2/2/1', '0c', '1a');
        await knxtool('groupwrite', '2/1/1', '8a', '24');
        expect(monitor.output.stdout).not.toBe('');
      });
      const { status, stdout } = await monitor.exited;
      expect(status).toBe(0);
      expect(JSON.parse(stdout)).toMatchObject({
        service: 'GroupValue_Write',
        destination: '2/1/1',
        value: -30,
      });
    },
  );

  test('a read crosses knxd from a tunnel to routing, and one that nobody answers fails', async (context) => {
    await startKnxd(context);
    const { connection: sensor } = await opened({ interface: 'knx0' });
    sensor.on('GroupValue_Read_2/1/0', () => sensor.respond('2/1/0', 22.5, '9.001'));
    const { status, stdout, stderr } = await runCli(['read', '2/1/0', '2/1/9', '-d', '9.001', '-g', GATEWAY]);
    expect([status, stdout, stderr]).toEqual([
      1,
      expect.stringContaining('22.5 °C'),
      expect.stringContaining('2/1/9'),
    ]);
  });

  test('discover lists knxd', async (context) => {
    await startKnxd(context);
    const [table, json] = await Promise.all([runCli(['discover']), runCli(['discover', GATEWAY, '--json'])]);
    expect([table.status, json.status]).toEqual([0, 0]);
    expect(table.stdout).toMatch(/interop .*192\.168\.77\.1/);
    expect(JSON.parse(json.stdout)).toMatchObject([
      { name: 'interop', individualAddress: '1.1.0', routing: true },
    ]);
  });
});
