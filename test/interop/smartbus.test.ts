import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { closeUdp, openUdp } from '../../src/common/udp';
import { OPCODES, opcodeOf } from '../../src/smartbus/opcodes';
import { codeBlocks } from '../support/docs';
import { inPrivateNetwork } from '../support/private-network';
import { runCli, runProgram } from '../support/process';
import { seeded } from '../support/random';
import { sampleData } from '../smartbus/samples';
import { coded, listening, newBus, PeerBus, simulated } from '../smartbus/support';

const HOST = '192.168.77.1';
const BROADCAST = '192.168.77.255';
const DIM = { target: '1.4', command: 0x0031, data: { channel: 2, level: 40 } };

async function newPeer(url) {
  const peer = await listening(new PeerBus(url));
  onTestFinished(() => new Promise((done) => peer.close(done)));
  return peer;
}

/** The next command from an address; in broadcast mode a bus hears its own too. */
const nextFrom = async (bus, address, code) => (await once(bus.device(address), code))[0];

async function exchangeAll(ours, peer) {
  const random = seeded('exchange');
  const codes = Object.keys(OPCODES).map(Number);
  for (const command of [...codes, 0xabcd]) {
    const hasCodec = opcodeOf(command)?.codec && command !== 0x0033;
    const content = hasCodec
      ? { data: sampleData(peer, random, command) }
      : { payload: random.bytes(command === 0xabcd ? 244 : 0) };
    const options = { target: random.pick(['2.17', '255.255']), command, ...content };
    const arrivals = Promise.all([nextFrom(peer, '1.50', command), nextFrom(ours, '1.60', command)]);
    ours.controller('1.50').send(options);
    peer.controller('1.60').send(options, (error) => expect(error).toBeNull());
    const [atPeer, atOurs] = await arrivals;
    expect(atOurs.payload).toEqual(atPeer.payload);
    // smart-bus reads a sign bit alone as -0, which JSON does not tell from 0.
    expect(JSON.parse(JSON.stringify([atOurs.data]))).toEqual(JSON.parse(JSON.stringify([atPeer.data])));
    for (const { target, sender } of [atOurs, atPeer])
      expect([String(target), sender.type]).toEqual([options.target, 0xfffe]);
  }
}

inPrivateNetwork(__filename, () => {
  test('exchanges every opcode with smart-bus by broadcast', async () => {
    const peer = await newPeer(`hdl://${BROADCAST}`);
    const ours = newBus(`hdl://${BROADCAST}`);
    ours.on('listening', () => ours.setBroadcast(true));
    peer.setBroadcast(true);
    await exchangeAll(ours, peer);
  });

  test('exchanges every opcode with smart-bus by unicast, each naming itself as the gateway', async () => {
    // smart-bus sends to the port that it listens on; a socket on one address takes that over and passes it on.
    const relay = await openUdp({ address: '127.0.0.2', port: 6000, reuseAddr: true });
    onTestFinished(() => closeUdp(relay));
    const peer = await newPeer('hdl://127.0.0.2');
    const ours = await listening(newBus({ gateway: '127.0.0.1', localPort: 6001 }));
    relay.on('message', (message) => relay.send(message, 6001, '127.0.0.1'));
    ours.address = Buffer.of(127, 0, 0, 2);
    peer.address = Buffer.of(127, 0, 0, 1);
    await exchangeAll(ours, peer);
  });

  test('a request is answered by a device that smart-bus plays', async () => {
    const peer = await newPeer(`hdl://${BROADCAST}`);
    const ours = newBus(`hdl://${BROADCAST}`);
    for (const bus of [peer, ours]) bus.setBroadcast(true);
    peer.on(0x0031, ({ data, target }) => {
      for (const channel of [1, data.channel]) {
        target.send(
          { target: '255.255', command: 0x0032, data: { ...data, channel, success: true } },
          () => {},
        );
      }
    });
    expect((await ours.controller('1.50').request(DIM)).data).toEqual({
      channel: 2,
      success: true,
      level: 40,
    });
  });

  test.for([{}, { host: HOST, sendTo: BROADCAST }])(
    'smart-bus works the simulated gateway %j',
    async (options) => {
      const gateway = await simulated({ port: 6000, ...options });
      const peer = await newPeer(`hdl://${gateway.host}`);
      gateway.sensor.set({ brightness: 410 });
      expect((await nextFrom(peer, '1.20', 0x1647)).data.brightness).toBe(410);
      peer.controller('1.60').send(DIM, () => {});
      expect((await nextFrom(peer, '1.4', 0x0032)).data).toEqual({ channel: 2, success: true, level: 40 });
      expect(gateway.received).toHaveLength(1);
    },
  );

  test('two gateways that broadcast on one port are told apart', async () => {
    const hosts = [HOST, '192.168.78.1'];
    const gateways = await Promise.all(
      hosts.map((host) => simulated({ host, port: 6000, sendTo: host.replace(/1$/, '255') })),
    );
    const buses = await Promise.all(gateways.map((gateway) => gateway.connect()));
    gateways[1].dimmer.set(1, 70);
    const replies = await Promise.all(
      buses.map((bus) => bus.controller('1.50').request({ target: '1.4', command: 0x0033 })),
    );
    expect(replies.map(({ data }) => data.channels[0].level)).toEqual([0, 70]);
  });

  test('the system resolves a host name', async () => {
    await simulated({ port: 6000 });
    expect((await newBus('hdl://localhost').controller('1.50').request(DIM)).data.success).toBe(true);
  });

  test('a broadcast that was not allowed is an error', async () => {
    const request = newBus(`hdl://${BROADCAST}`).controller('1.50').request(DIM);
    await expect(request).rejects.toMatchObject({ code: 'NETWORK_ERROR', cause: coded('EACCES') });
  });

  test('the command line broadcasts only when told to', async () => {
    const peer = await newPeer(`hdl://${BROADCAST}`);
    peer.setBroadcast(true);
    const arrival = once(peer, 'command');
    const send = (...words) =>
      runCli(['smartbus', 'send', '255.255', '0xE01C', 'status=true', '--gateway', BROADCAST, ...words]);
    expect(await send('switch=1')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('add --broadcast'),
    });
    expect(await send('switch=2', '--broadcast')).toMatchObject({ status: 0 });
    expect((await arrival)[0].data).toEqual({ switch: 2, status: true });
  });

  test('the programs of the manual run', async () => {
    await simulated({ host: HOST, port: 6000, sendTo: BROADCAST });
    const programs = codeBlocks('docs/other-buses/smartbus.md').map((code) =>
      code.replaceAll('192.168.1.250', HOST),
    );
    const outputs = [
      'channel 1 is at 75 %\ndone\n',
      '[ 0, 40, 0, 0, 0, 0 ]\ntrue\n',
      'the spots are at 100 %\n',
    ];
    const results = [];
    for (const program of programs) results.push(await runProgram(program));
    expect(results).toEqual(outputs.map((stdout) => ({ status: 0, stdout, stderr: '' })));
  });
});
