import { join } from 'node:path';
import { expect, test } from 'vitest';
import { decodeMessage } from '../../src/recording';
import { bytes } from '../support/bytes';
import { inPrivateNetwork } from '../support/private-network';
import { runCli, scratch, start, startCli } from '../support/process';
import { opened, simulated } from '../support/simulated';
import { GATEWAY, knxtool, startKnxd, until, watchBus } from './knxd';
import { capture } from './tshark';

inPrivateNetwork(__filename, () => {
  test('knxd grants a monitor tunnel, and its own monitor shows the same bytes', async (context) => {
    await startKnxd(context);
    const theirs = start('knxtool', ['vbusmonitor1', 'ip:127.0.0.1']);
    await until(async () => {
      await knxtool('groupswrite', '0/0/1', '0');
      expect(theirs.output.stdout).not.toBe('');
    });
    const file = join(scratch(), 'day.xml');
    const ours = startCli([
      'monitor',
      '-g',
      GATEWAY,
      '--busmonitor',
      '--json',
      '--record',
      file,
      '1/2/*',
      '-n',
      '3',
    ]);
    await ours.printed(/as a bus monitor/);
    await knxtool('groupswrite', '1/2/3', '1');
    await knxtool('groupwrite', '1/2/4', '0c', '1a');
    await knxtool('groupwrite', '1/2/5', ...Array(20).fill('a5'));

    const { status, stdout, stderr } = await ours.exited;
    expect([status, stderr]).toEqual([0, expect.stringMatching(/In all: \d+ telegrams; bus load/)]);
    const frames = stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(frames).toMatchObject([
      { destination: '1/2/3', data: '01' },
      { destination: '1/2/4', data: '0c1a' },
      { destination: '1/2/5', data: 'a5'.repeat(20), raw: expect.stringMatching(/^3c/) },
    ]);
    for (const { raw } of frames)
      await until(() => expect(theirs.output.stdout.replaceAll(' ', '').toLowerCase()).toContain(raw));
    expect((await runCli(['monitor', '--from', file, '--json', '1/2/*'])).stdout).toBe(stdout);
  });

  test('raw cEMI reaches knxd', async (context) => {
    await startKnxd(context);
    const bus = await watchBus();
    const { connection } = await opened({ ipAddr: GATEWAY });
    expect(await connection.sendCemi(bytes('1100bce000000a030300800c1a'))).toBe('confirmed');
    await until(() => expect(bus()).toEqual([`Write from ${connection.individualAddress} to 1/2/3: 0C 1A`]));
  });

  test('tshark reads the monitor tunnel of client and simulator', { timeout: 120_000 }, async (context) => {
    const frames = await capture(context, async () => {
      const { simulator, spec } = await simulated({
        host: GATEWAY,
        port: 3671,
        house: false,
        busMonitor: true,
      });
      const { connection } = await opened({ ...spec, busMonitor: true });
      const services = [];
      connection.on('cemi', (message) => services.push(decodeMessage(message).service));
      simulator.write('1/2/3', true, '1.001');
      await until(() => expect(services).toEqual(['GroupValue_Write', 'ACK']));
      await connection.close();
    });
    expect(frames.flatMap(({ complaints }) => complaints)).toEqual([]);
    expect(
      frames.find(({ fields }) => fields['knxip.service'] === '0x0205').fields['knxip.tunnel.layer'],
    ).toBe('0x80');
    expect(frames.filter(({ summary }) => summary.includes('L_Busmon.ind'))).toHaveLength(2);
  });
});
