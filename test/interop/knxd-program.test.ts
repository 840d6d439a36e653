import { join } from 'node:path';
import { expect, test } from 'vitest';
import { inPrivateNetwork } from '../support/private-network';
import { start } from '../support/process';
import { GATEWAY, knxtool, startKnxd, until, watchBus } from './knxd';

const KNXTOOL = expect.stringMatching(/^1\.1\.2\d\d$/);
const LINKS = [
  { link: 'by tunnel', options: { ipAddr: GATEWAY }, connected: [true, GATEWAY, GATEWAY] },
  { link: 'by routing', options: {}, connected: [false, '224.0.23.12', GATEWAY] },
  {
    link: 'by a tunnel forced on the multicast address',
    options: { ipAddr: '224.0.23.12', forceTunneling: true },
    connected: [true, GATEWAY, GATEWAY],
  },
  {
    link: 'by a tunnel to a host name',
    options: { ipAddr: 'localhost', interface: 'lo' },
    connected: [true, '127.0.0.1', '127.0.0.1'],
  },
];

function startEverything(options) {
  const program = start(process.execPath, [
    join(__dirname, 'programs/everything.cjs'),
    JSON.stringify(options),
  ]);
  const told = () =>
    program.output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  return {
    ...program,
    told,
    all: (name: string) => told().flatMap(([first, ...args]) => (first === name ? [args] : [])),
    tells: (...line) => until(() => expect(told()).toContainEqual(line)),
  };
}

inPrivateNetwork(__filename, () => {
  test.for(LINKS)('a program for knx works with knxd $link', async ({ options, connected }, context) => {
    await startKnxd(context);
    const bus = await watchBus();
    const program = startEverything(options);
    const ours = () => bus().filter((line) => line.includes('from 1.1.99 '));
    const seen = (line: string, times = 1) =>
      until(() => expect(ours().filter((other) => other === line)).toHaveLength(times));
    const [tunnel] = connected;

    // Eleven writes, and the reads of the mode and of the light's status.
    await until(() => expect(ours()).toHaveLength(13));
    expect(ours().filter((line) => !line.startsWith('Read'))).toEqual([
      'Write from 1.1.99 to 1/0/1: 01',
      'Write from 1.1.99 to 2/1/0: 0C 65',
      'Write from 1.1.99 to 2/1/1: 80',
      'Write from 1.1.99 to 2/1/2: 47 72 FC DF 65 00 00 00 00 00 00 00 00 00',
      'Write from 1.1.99 to 1/0/2: 0B',
      'Write from 1.1.99 to 1/0/3: 07 30',
      'Write from 1.1.99 to 2/0/1: 0C 1A',
      'Write from 1.1.99 to 1/0/9: 01',
      'Write from 1.1.99 to 1/0/9: 00',
      'Write from 1.1.99 to 1/0/9: 01',
      'Write from 1.1.99 to 1/0/9: 00',
    ]);
    await seen('Read from 1.1.99 to 3/0/1');
    await knxtool('groupsresponse', '3/0/1', '1');
    await program.tells('mode change', null, true, '3/0/1');

    await knxtool('groupswrite', '6/0/1', '1');
    await seen('Read from 1.1.99 to 1/1/1');
    await knxtool('groupsresponse', '1/1/1', '2a');
    await program.tells('read', KNXTOOL, '2a');
    await program.tells('GroupValue_Response', KNXTOOL, '1/1/1', '2a');

    await knxtool('groupswrite', '6/0/2', '1');
    await seen('Read from 1.1.99 to 3/0/1', 2);
    await knxtool('groupsresponse', '3/0/1', '0');
    await program.tells('mode read', KNXTOOL, false);

    await knxtool('groupread', '4/0/1');
    await seen('Response from 1.1.99 to 4/0/1: 87 38');
    await program.tells('GroupValue_Read', KNXTOOL, '4/0/1', '00');

    await knxtool('groupwrite', '2/0/1', '0c', '65');
    await program.tells('temperature event', 'GroupValue_Write', 22.5);
    await program.tells('temperature change', 21, 22.5, '2/0/1');
    await knxtool('groupswrite', '1/1/9', '1');
    await program.tells('light change', null, true, '1/1/9');

    await knxtool('groupwrite', '5/0/1', 'be', 'ef');
    await program.tells('event', 'GroupValue_Write', KNXTOOL, '5/0/1', 'beef');
    expect(program.told().filter((line) => line.includes('beef'))).toEqual([
      ['event_5/0/1', 'GroupValue_Write', KNXTOOL, 'beef'],
      ['GroupValue_Write_5/0/1', KNXTOOL, 'beef'],
      ['GroupValue_Write', KNXTOOL, '5/0/1', 'beef'],
      ['event', 'GroupValue_Write', KNXTOOL, '5/0/1', 'beef'],
    ]);

    // It ends by itself once it has disconnected.
    await knxtool('groupswrite', '7/7/7', '1');
    const { status, stderr } = await program.exited;
    expect([status, stderr]).toEqual([0, expect.stringMatching(/^\[error\] \S+ the end\n$/)]);
    const states = [['connecting'], ['idle'], ['disconnecting'], ['uninitialized']];
    const expected = {
      '*': [['own', 1]],
      'before Connect': [['uninitialized']],
      connected: [['idle', ...connected]],
      disconnected: [[], []],
      transition: states,
      transitioned: states,
      written: [[]],
      values: [['(2/0/1) 22.5 °C', false, true]],
      closed: [['uninitialized']],
      error: [],
      removed: [],
    };
    expect(Object.fromEntries(Object.keys(expected).map((name) => [name, program.all(name)]))).toEqual(
      expected,
    );
    expect(program.all('six writes took')[0][0]).toBeGreaterThanOrEqual(5 * 30);
    expect(program.all('event').filter(([, , dest]) => dest === '2/1/0')).toEqual([
      ['GroupValue_Write', '1.1.99', '2/1/0', '0c65'],
    ]);
    const confirmed = ours().map((line) => [line.match(/to ([\d/]+)/)[1], 0]);
    expect(program.all('confirmed')).toEqual(tunnel ? confirmed : []);
  });

  test(
    'the program hears of a knxd that hangs, and goes on with it',
    { timeout: 60_000 },
    async (context) => {
      const knxd = await startKnxd(context);
      const bus = await watchBus();
      const program = startEverything({ ipAddr: GATEWAY, debug: true, suppress_ack_ldatareq: false });
      // The read of the light's status leaves last.
      await until(() => expect(program.all('confirmed').at(-1)?.[0]).toBe('1/1/9'));

      knxd.child.kill('SIGSTOP');
      program.child.kill('SIGUSR2');
      await program.tells('tunnelreqfailed', '6/0/3', 1);
      await program.tells('error', `no answer from the gateway ${GATEWAY}:3671`);
      expect(program.all('written late')).toEqual([]);

      knxd.child.kill('SIGCONT');
      await until(() => expect(program.all('written late'), knxd.output.stderr).toEqual([[]]));
      await until(() => expect(bus()).toContain('Write from 1.1.99 to 6/0/3: 01'));
      expect(program.all('connected')).toHaveLength(2);
      expect(program.output.stderr).toMatch(/\[debug\] .* confirmed: 00 80 0c 65 to 2\/1\/0/);
    },
  );
});
