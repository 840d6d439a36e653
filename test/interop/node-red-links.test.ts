// The links of a config node that the simulator has not: routing beside knxd, and a serial module on a pseudo-terminal.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { moduleOf, PROTOCOLS, withCheck, written } from '../serial/modules';
import { bytes } from '../support/bytes';
import { needProgram } from '../support/needs';
import { inPrivateNetwork } from '../support/private-network';
import { scratch, start } from '../support/process';
import { knxtool, startKnxd, watchBus } from './knxd';
import { until, useNodeRed } from './node-red';

const NODES = {
  node: { type: 'knxwire-address', address: '1/2/3', dpt: '7.001' },
  status: { type: 'knxwire-status' },
};

inPrivateNetwork(__filename, () => {
  const red = useNodeRed();

  /** Sends 1 and hears 2; then does both again after a deploy, which must have freed the link. */
  async function exchange(config: object, result: string, sendTwo: () => unknown) {
    await red.start(config, NODES);
    for (const again of [false, true]) {
      if (again) await red.deploy(red.flow(config, NODES));
      expect(await until(() => red.from('status')[0])).toMatchObject({ payload: true });
      expect(await red.ask('node', { payload: 1 })).toBe(result);
      await sendTwo();
      await until(() => red.from('node').length > 0);
      expect(red.from('node')).toMatchObject([{ payload: 2, echoed: false }]);
    }
    await red.deploy([]);
  }

  test('routing', async (context) => {
    await startKnxd(context);
    const lines = await watchBus();
    const config = { gateway: '224.0.23.12', interface: 'knx0', 'phys-addr': '1.2.9' };
    await exchange(config, 'sent', () => knxtool('groupwrite', '1/2/3', '0', '2'));
    const ours = () => lines().filter((line) => line.includes('1.2.9'));
    await expect.poll(ours).toEqual(Array(2).fill('Write from 1.2.9 to 1/2/3: 00 01'));
  });

  test.for(PROTOCOLS)('a serial module with %s', async (protocol, context) => {
    const [path, module] = [join(scratch(), 'tty'), moduleOf(protocol)];
    const { child } = start(needProgram(context, 'socat'), ['STDIO', `PTY,link=${path},rawer`]);
    module.output = (sent) => child.stdin.write(sent);
    child.stdout.setEncoding('hex').on('data', (text) => module.input(bytes(text)));
    await until(() => existsSync(path));
    const config = { serial: `${protocol}:${path}`, 'phys-addr': '1.1.250' };
    await exchange(config, 'confirmed', () => module.receive(written(2)));
    const frame = withCheck(bytes('bc 11fa 0a03 e3 0080 0001'));
    expect(module.sent.map(({ frame }) => frame)).toEqual([frame, frame]);
  });
});
