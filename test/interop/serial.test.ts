// Simulated modules on a pseudo-terminal. First the drivers of knxd judge them, and then they judge ours.
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { connect } from '../../src/connection/connect';
import { SERIAL_TIMING } from '../../src/link/serial/timing';
import { moduleOf, PROTOCOLS, withCheck, written } from '../serial/modules';
import { bytes } from '../support/bytes';
import { recordingLogger } from '../support/logger';
import { needProgram } from '../support/needs';
import { inPrivateNetwork } from '../support/private-network';
import { runCli, scratch, start, startCli } from '../support/process';
import { seeded } from '../support/random';
import { opened } from '../support/simulated';
import { knxtool, until } from './knxd';

/** A module behind a pseudo-terminal. With `split`, its bytes come a few at a time. */
async function terminal(context, protocol: string, split?) {
  const path = join(scratch(), 'tty');
  const module = moduleOf(protocol);
  let socat;
  let waiting = Buffer.alloc(0);
  const trickle = () => {
    const size = split.int(1, 5);
    socat.child.stdin.write(waiting.subarray(0, size));
    waiting = waiting.subarray(size);
    if (waiting.length > 0) setTimeout(trickle, 1);
  };
  module.output = (sent) => {
    if (!split) return socat.child.stdin.write(sent);
    if (waiting.length === 0) setTimeout(trickle, 1);
    waiting = Buffer.concat([waiting, sent]);
  };
  const plug = async () => {
    socat = start(needProgram(context, 'socat'), ['STDIO', `PTY,link=${path},rawer`]);
    socat.child.stdout.setEncoding('hex').on('data', (text) => module.input(bytes(text)));
    await until(() => expect(existsSync(path)).toBe(true));
  };
  const unplug = async () => {
    socat.child.kill();
    await socat.exited;
  };
  await plug();
  return { path, module, plug, unplug };
}

const configuration = (protocol: string, path: string) => `
[main]
addr = 1.1.250
client-addrs = 1.1.200:50
connections = tools,line

[tools]
server = knxd_tcp
systemd-ignore = false

[line]
driver = ${protocol === 'ft12' ? 'ft12cemi' : protocol}
device = ${path}
filters = single
`;

const LONG = Buffer.alloc(20, 0x8b);
const longWrite = (source: string, routing: string) =>
  withCheck([...bytes(`3c ${routing} ${source} 0a03 15 0080`), ...LONG]);

inPrivateNetwork(__filename, () => {
  describe.each(PROTOCOLS)('%s', (protocol) => {
    test('knxd sends and receives through the simulated module', async (context) => {
      needProgram(context, 'knxtool');
      const { path, module } = await terminal(context, protocol);
      const file = join(scratch(), 'knxd.ini');
      writeFileSync(file, configuration(protocol, path));
      const knxd = start(needProgram(context, 'knxd'), [file]);
      context.onTestFinished(async () => {
        knxd.child.kill('SIGKILL');
        await knxd.exited;
      });
      await until(() => knxtool('groupswrite', '1/2/3', '1'));
      await knxtool('groupwrite', '1/2/3', ...[...LONG].map((byte) => byte.toString(16)));
      await knxtool('groupswrite', '1/2/3', '0');
      // knxd repeats a frame whose confirmation it misses, and holds back the next.
      await until(() =>
        expect(module.sent.map(({ frame }) => frame)).toEqual([
          withCheck(bytes('bc 11fa 0a03 d1 0081')),
          longWrite('11fa', 'd0'),
          withCheck(bytes('bc 11fa 0a03 d1 0080')),
        ]),
      );
      if (protocol !== 'ft12') expect(module.address).toBe(0x11fa);

      const { output } = start('knxtool', ['groupsocketlisten', 'ip:127.0.0.1']);
      await until(() => (module.receive(written(1)), expect(output.stdout).toContain('00 01')));
      module.receive(written(0x0c1a));
      module.receive(longWrite('1105', 'e0'));
      await until(() => expect(output.stdout).toMatch(/from 1.1.5 to 1\/2\/3: 0C 1A *\n.*: (8B ){20}\n/));
      expect([module.sent.length, knxd.output.stderr]).toEqual([3, expect.not.stringMatching(/^[EF]\d+/m)]);
    });

    test('our link bears split frames, noise, a reset and unplugging', async (context) => {
      const random = seeded(protocol);
      // A busy machine may hold socat up in the middle of a frame. A chip, unlike FT1.2, does not send that frame again.
      const { gap } = SERIAL_TIMING;
      if (protocol !== 'ft12') Object.assign(SERIAL_TIMING, { gap: 1500 });
      context.onTestFinished(() => void Object.assign(SERIAL_TIMING, { gap }));
      const { path, module, plug, unplug } = await terminal(context, protocol, random);
      const { connection } = await opened({ serial: { path, protocol }, physAddr: '1.1.250' });
      const heard = [];
      connection.on('GroupValue_Write', (_source, _destination, data) => heard.push(data.readUInt16BE()));
      const write = (value: number) => connection.write('1/2/3', value, '7.001');
      const values = Array.from({ length: 12 }, (_, index) => 0x8b00 + index);
      for (const value of values) {
        // A byte that means nothing, the start of a frame, or a confirmation of nothing.
        module.output(Buffer.from([random.pick([0xaa, 0x68, 0xbc, 0x8b])]));
        module.receive(written(value));
        expect(await write(value)).toBe('confirmed');
      }
      await until(() => expect(heard).toEqual(values));
      expect(connection.stats.dropped).toBeGreaterThan(0);

      module.reset();
      await until(() =>
        expect(module.address ?? module.properties?.get('8|52')[0]).toBe(protocol === 'ft12' ? 0 : 0x11fa),
      );
      expect([await write(1), connection.stats.reconnects]).toEqual(['confirmed', 0]);

      await unplug();
      await until(() => expect(connection.state).not.toBe('idle'));
      const waiting = write(2);
      await plug();
      expect([await waiting, connection.stats.reconnects]).toEqual(['confirmed', 1]);
      expect(module.sent.map(({ frame }) => frame.readUInt16BE(8))).toEqual([...values, 1, 2]);
    });
  });

  test('a monitor notices a port that is unplugged between two reads', async (context) => {
    const { path, module, unplug } = await terminal(context, 'tpuart');
    const { connection } = await opened({ serial: { path, protocol: 'tpuart' }, busMonitor: true });
    const lost = new Promise((resolve) => connection.once('disconnected', resolve));
    // The process stands still until the port is gone, so that the next read finds it hung up.
    connection.once('cemi', () => {
      void unplug();
      while (existsSync(path));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
    });
    module.receive(written(1));
    expect(await lost).toMatchObject({ code: 'LINK_LOST' });
  });

  test('a port that is missing or in use is named, and closing frees it', async (context) => {
    const { path } = await terminal(context, 'tpuart');
    const attempt = (port: string) =>
      connect({ serial: { path: port, protocol: 'tpuart' }, timeout: 700, logger: recordingLogger() });
    const unavailable = (message) => ({ code: 'PORT_UNAVAILABLE', message: expect.stringMatching(message) });
    const { connection } = await opened({ serial: { path, protocol: 'tpuart' } });
    await expect(attempt(`${path}2`)).rejects.toMatchObject(unavailable(/no such port/));
    await expect(attempt(path)).rejects.toMatchObject(unavailable(/another program/));
    await connection.close();
    await opened({ serial: { path, protocol: 'tpuart' } });
  });

  test('knxwire gateway serves a port, and resets the chip when it ends', async (context) => {
    const { path, module } = await terminal(context, 'ncn5120');
    const gateway = startCli([
      'gateway',
      '--serial',
      `ncn5120:${path},19200,even`,
      '--listen',
      '127.0.0.1:0',
    ]);
    const [, address] = await gateway.printed(/Listening on (\S+)/);
    expect(await runCli(['write', '1/2/3', 'on', '--dpt', '1', '-g', address])).toMatchObject({ status: 0 });
    expect(module.sent.map(({ frame }) => frame)).toEqual([withCheck(bytes('bc ff0f 0a03 d1 0081'))]);
    gateway.child.kill('SIGINT');
    expect((await gateway.exited).status).toBe(0);
    await until(() => expect(module.address).toBeUndefined());
  });
});
