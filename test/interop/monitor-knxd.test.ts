import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ask, until } from '../service/web/support';
import { needProgram } from '../support/needs';
import { inPrivateNetwork } from '../support/private-network';
import { run, scratch, start, startCli } from '../support/process';

const HOST = '192.168.77.1';
const SETTINGS = {
  main: { addr: '1.1.0', 'client-addrs': '1.1.240:8', connections: 'server,local,bus' },
  bus: { driver: 'dummy' },
  local: { server: 'knxd_tcp', port: 6720, 'systemd-ignore': false },
  server: { server: 'ets_router', interface: 'knx0', tunnel: 'tunnel', router: 'router' },
  tunnel: {},
  router: {},
};

inPrivateNetwork(__filename, () => {
  test.for([
    [HOST, 'confirmed'],
    ['224.0.23.12', 'sent'],
  ])('a monitor open to the network reaches knxd through %s', async ([gateway, result], context) => {
    const [knxd, knxtool] = [needProgram(context, 'knxd'), needProgram(context, 'knxtool')];
    const file = join(scratch(), 'knxd.ini');
    const lines = Object.entries(SETTINGS).flatMap(([section, values]) => [
      `[${section}]`,
      ...Object.entries(values).map((pair) => pair.join(' = ')),
    ]);
    writeFileSync(file, `${lines.join('\n')}\n`);
    const daemon = start(knxd, [file]);
    const write = () => run(knxtool, ['groupwrite', 'ip:127.0.0.1', '5/0/0', '0c', '1a']);
    await until(async () => (await write()).status).toBe(0);
    const bus = start('stdbuf', ['-oL', knxtool, 'groupsocketlisten', 'ip:127.0.0.1']);

    const flags = ['--gateway', gateway, '--web', '0', '--web-host', '0.0.0.0', '--token', 'open-sesame'];
    const [, port] = await startCli(['monitor', ...flags]).printed(/http:\S+:(\d+)\//);
    const url = `http://${HOST}:${port}/`;
    const api = async (path: string, body?: object) =>
      (await ask(url, `/api/${path}`, body, { authorization: 'Bearer open-sesame' })).json;
    expect((await ask(url, '/api/updates')).status).toBe(401);
    expect((await ask(url, '/', undefined, { host: `other.example:${port}` })).status).toBe(403);

    await api('type', { address: '5/0/0', dpt: '9.001' });
    await until(async () => {
      await write();
      return [(await api('address?address=5/0/0')).last?.value, bus.output.stdout.includes('5/0/0')];
    }).toEqual(['21 °C', true]);

    // knxtool ends whole bytes with a space, and a value inside the APCI without one.
    for (const [request, printed] of [
      [{ address: '6/0/0', dpt: '1.001', text: '1' }, /6\/0\/0: 01\n/],
      [{ address: '6/0/1', dpt: '5.010', text: '1' }, /6\/0\/1: 01 \n/],
      [{ address: '6/0/2', hex: '01', short: true }, /6\/0\/2: 01\n/],
      [{ address: '6/0/3', hex: '01', short: false }, /6\/0\/3: 01 \n/],
      [{ address: '6/0/4', dpt: '9.001', text: '18,4' }, /6\/0\/4: 07 30 \n/],
    ] as const) {
      expect(await api('write', request)).toMatchObject({ result });
      await until(() => bus.output.stdout).toMatch(printed);
    }
    // The next test needs its ports.
    daemon.child.kill();
    await daemon.exited;
  });
});
