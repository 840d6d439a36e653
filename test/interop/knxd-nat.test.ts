import { expect, test } from 'vitest';
import { needProgram } from '../support/needs';
import { inPrivateNetwork } from '../support/private-network';
import { ROOT, run, start } from '../support/process';
import { GATEWAY, knxtool, startKnxd, until, watchBus } from './knxd';

/** A further network namespace, which lasts as long as the test. */
async function namespace() {
  const holder = start('unshare', ['--net', 'sh', '-c', 'echo ready; exec cat']);
  await holder.printed(/ready/);
  const { pid } = holder.child;
  return { pid, enter: ['--target', `${pid}`, '--net'] };
}

async function configure(enter: string[], script: string): Promise<void> {
  const { status, stderr } = await run('nsenter', [...enter, 'sh', '-ec', script]);
  expect(status, stderr).toBe(0);
}

// client 10.0.0.2 - 10.0.0.1 router 192.168.77.2 - knxd, which has no route to the client
async function behindNat(): Promise<string[]> {
  const [router, client] = [await namespace(), await namespace()];
  await configure(['--target', `${process.pid}`, '--net'], `ip link set end0 netns ${router.pid}`);
  await configure(
    router.enter,
    `ip link add inner type veth peer name eth0 netns ${client.pid}
     ip address add 192.168.77.2/24 dev end0; ip link set end0 up
     ip address add 10.0.0.1/24 dev inner; ip link set inner up
     echo 1 >/proc/sys/net/ipv4/ip_forward
     nft 'add table nat; add chain nat out { type nat hook postrouting priority 100; }'
     nft 'add rule nat out oifname end0 masquerade random'`,
  );
  await configure(
    client.enter,
    'ip address add 10.0.0.2/24 dev eth0; ip link set eth0 up; ip route add default via 10.0.0.1',
  );
  return client.enter;
}

const PROGRAM = `
  const { connect, discover } = require(${JSON.stringify(ROOT)});
  const ipAddr = '${GATEWAY}';
  (async () => {
    console.log((await discover({ ipAddr }))[0].name);
    const connection = await connect({ ipAddr });
    console.log(connection.localAddress, await connection.write('2/1/0', 22.5, '9.001'));
    console.log((await connection.read('1/1/1', { timeout: 20000 })).toString('hex'));
    await connection.close();
    // Announcing the real endpoint must fail, or this is no NAT.
    await connect({ ipAddr, nat: false, timeout: 2000, loglevel: 'error' }).then(
      (reached) => reached.close(),
      (error) => console.log(error.code),
    );
  })();`;

inPrivateNetwork(__filename, () => {
  test('a client behind a masquerading router needs no setting', { timeout: 60_000 }, async (context) => {
    needProgram(context, 'nft');
    const enter = await behindNat();
    await startKnxd(context);
    const bus = await watchBus();
    const client = run('nsenter', [...enter, process.execPath, '-e', PROGRAM]);
    await until(() =>
      expect(bus()).toEqual([
        expect.stringMatching(/to 2\/1\/0: 0C 65$/),
        expect.stringMatching(/^Read .* 1\/1\/1$/),
      ]),
    );
    await knxtool('groupsresponse', '1/1/1', '2a');
    expect(await client).toEqual({
      status: 0,
      stdout: 'interop\n10.0.0.2 confirmed\n2a\nCONNECT_TIMEOUT\n',
      stderr: '',
    });
  });
});
